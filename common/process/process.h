#pragma once

#include <pthread.h>
#include <sys/types.h>

#include <cstdint>
#include <string>
#include <vector>

#include "common/base/status.h"

namespace dgdmax {

// Starts `program`, with `output` as its standard output if given.
absl::StatusOr<pid_t> Spawn(const std::string& program, const std::vector<std::string>& arguments,
                            int output = -1);

// Such as "was killed by signal 9 (Killed)", from a status of waitpid.
std::string DescribeExit(int wait_status);

// Has this process killed as soon as `parent` is gone, however that ends.
void DieWithParent(pid_t parent);

// Raises the limit on open files as far as allowed, and refuses one that is too low for this many
// connections.
absl::Status MakeRoomForConnections(int64_t connections);

// The cores that this process may run on, and that its CPU quota keeps busy.
int UsableCores();

// Moves a new thread off the caller's core, and leaves it free to go anywhere later. Linux may
// start it on that core, and take longer to part the two than a short job lasts.
void MoveToAnotherCore(pthread_t thread);

// Different in every call and process.
uint64_t UniqueToken();

}  // namespace dgdmax
