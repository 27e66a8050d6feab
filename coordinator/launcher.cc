#include "coordinator/launcher.h"

#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <thread>

#include "common/process/clock.h"
#include "common/process/process.h"

namespace dgdmax {

Launcher::Launcher(std::string program, std::vector<std::vector<std::string>> arguments)
    : program_(std::move(program)),
      arguments_(std::move(arguments)),
      children_(arguments_.size(), 0) {
  // An inherited SIG_IGN would have the kernel discard the children's exits. A program that
  // calls Solve keeps its own handler.
  struct sigaction present = {};
  sigaction(SIGCHLD, nullptr, &present);
  if (present.sa_handler == SIG_IGN) std::signal(SIGCHLD, SIG_DFL);
}

Launcher::~Launcher() {
  const double deadline = MonotonicSeconds() + 1;
  while (std::ranges::any_of(children_, std::identity()) && MonotonicSeconds() < deadline) {
    if (Reap().empty()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  for (size_t agent = 0; agent < children_.size(); ++agent) Kill(static_cast<int>(agent));
  for (const pid_t child : children_) {
    if (child != 0) waitpid(child, nullptr, 0);
  }
}

absl::Status Launcher::Start(int agent) {
  ASSIGN_OR_RETURN(children_[agent], Spawn(program_, arguments_[agent]));
  return absl::OkStatus();
}

void Launcher::Kill(int agent) {
  if (children_[agent] != 0) kill(children_[agent], SIGKILL);
}

std::vector<Launcher::Exit> Launcher::Reap() {
  std::vector<Exit> exits;
  // One look tells that no child has ended, however many there are.
  siginfo_t any{};
  if (waitid(P_ALL, 0, &any, WEXITED | WNOHANG | WNOWAIT) != 0 || any.si_pid == 0) return exits;
  for (size_t agent = 0; agent < children_.size(); ++agent) {
    int status = 0;
    if (children_[agent] == 0 || waitpid(children_[agent], &status, WNOHANG) <= 0) continue;
    children_[agent] = 0;
    exits.push_back({static_cast<int>(agent), DescribeExit(status),
                     WIFEXITED(status) && WEXITSTATUS(status) == kExitBadInput});
  }
  return exits;
}

}  // namespace dgdmax
