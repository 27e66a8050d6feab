#include "common/process/process.h"

#include <sched.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <random>

#include "common/process/control_group.h"

namespace dgdmax {

absl::StatusOr<pid_t> Spawn(const std::string& program, const std::vector<std::string>& arguments,
                            int output) {
  // /proc/self/exe still works after the program's file is replaced, but `ps` would show its name.
  std::error_code error;
  const std::string resolved = std::filesystem::canonical(program, error);
  const char* file = error ? program.c_str() : resolved.c_str();
  std::vector<char*> words = {const_cast<char*>(file)};
  for (const std::string& word : arguments) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  if (output >= 0) posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  pid_t child = 0;
  const int cause = posix_spawnp(&child, file, &actions, nullptr, words.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (cause != 0) return Failure("cannot start ", program, ": ", std::strerror(cause));
  return child;
}

std::string DescribeExit(int wait_status) {
  if (!WIFSIGNALED(wait_status))
    return absl::StrCat("exited with status ", WEXITSTATUS(wait_status));
  const int number = WTERMSIG(wait_status);
  return absl::StrCat("was killed by signal ", number, " (", strsignal(number), ")");
}

void DieWithParent(pid_t parent) {
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  if (getppid() != parent) std::raise(SIGKILL);
}

absl::Status MakeRoomForConnections(int64_t connections) {
  // gRPC's own, the listeners, the state folder and the files in hand.
  constexpr int64_t kOtherFiles = 24;
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return absl::OkStatus();
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
  if (limit.rlim_max >= connections + kOtherFiles) return absl::OkStatus();
  return BadInput("this process may open ", limit.rlim_max, " files, and needs ",
                  connections + kOtherFiles, ": raise 'ulimit -n', or its unit's LimitNOFILE");
}

int UsableCores() {
  cpu_set_t cores;
  const double allowed = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
  // `dgdmax run` asks once for each agent.
  static const double quota = ReadGroupLimits().cores;
  return static_cast<int>(std::min(allowed, std::ceil(quota)));
}

void MoveToAnotherCore(pthread_t thread) {
  cpu_set_t allowed;
  const int own = sched_getcpu();
  if (own < 0 || sched_getaffinity(0, sizeof allowed, &allowed) != 0) return;
  cpu_set_t others = allowed;
  CPU_CLR(own, &others);
  if (pthread_setaffinity_np(thread, sizeof others, &others) == 0)
    pthread_setaffinity_np(thread, sizeof allowed, &allowed);
}

uint64_t UniqueToken() {
  std::random_device device;
  return uint64_t{device()} << 32 | device();
}

}  // namespace dgdmax
