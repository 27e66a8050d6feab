#include <algorithm>

#include "cli/running.h"
#include "solve/runs.h"

namespace dgdmax {

absl::StatusOr<int> CoordinatorCommand(const Invocation& invocation) {
  v1::Job job = PresetJob(invocation);
  std::string listen;
  CommandLine line("coordinator", "Drives a job whose agents are started elsewhere.");
  line.Add("--listen HOST:PORT", &listen, "Where the agents reach the coordinator");
  line.Require("--listen");
  line.AddJob(&job);
  // A kit starts with --resume, and passes its operator's flags on after that.
  Arguments arguments = invocation.arguments;
  const auto resume = std::ranges::find(arguments, "--resume");
  if (std::find(resume, arguments.end(), "--overwrite") != arguments.end()) arguments.erase(resume);
  ASSIGN_OR_RETURN(const bool parsed, line.Parse(arguments));
  if (!parsed) return kExitDone;
  return ShowRun(job, invocation, [&](const Job& keys, const SolveOptions& options) {
    options.should_stop();  // So that signals are caught before it says that it listens.
    return Coordinate(keys, listen, options);
  });
}

}  // namespace dgdmax
