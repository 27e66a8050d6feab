#pragma once

#include "cli/commands.h"
#include "dgdmax/solve.h"
#include "proto/job.pb.h"

namespace dgdmax {

// What the commands that take a whole job share.

// The job before its file and flags are read.
v1::Job PresetJob(const Invocation& invocation);

// Agents are copies of this program, and SIGINT, SIGTERM and SIGHUP stop the run at its next check.
SolveOptions CommandOptions(const Invocation& invocation);

// Calls `solve` with a line of progress, prints the summary, and returns the exit status.
absl::StatusOr<int> ShowRun(const v1::Job& job, const Invocation& invocation,
                            absl::FunctionRef<Result(const Job&, const SolveOptions&)> solve);

}  // namespace dgdmax
