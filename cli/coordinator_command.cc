#include <algorithm>

#include "cli/running.h"

namespace dgdmax {

namespace {

// A kit starts with "--out=FOLDER --resume", and passes its operator's flags on after those.
Arguments WithoutOverriddenDefaults(Arguments words) {
  const auto resume = std::ranges::find(words, "--resume");
  const auto names_out = [](const std::string& word) {
    return word == "--out" || word.starts_with("--out=");
  };
  const bool moves = std::any_of(resume, words.end(), names_out) && resume != words.begin() &&
                     resume[-1].starts_with("--out=");
  const bool overwrites = std::find(resume, words.end(), "--overwrite") != words.end();
  words.erase(resume - (moves ? 1 : 0), resume + (overwrites ? 1 : 0));
  return words;
}

}  // namespace

absl::StatusOr<int> CoordinatorCommand(const Invocation& invocation) {
  v1::Job job = PresetJob(invocation);
  std::string listen;
  CommandLine line("coordinator", "Drives a job whose agents are started elsewhere.");
  line.Add("--listen HOST:PORT", &listen, "Where the agents reach the coordinator");
  line.Require("--listen");
  line.AddJob(&job);
  if (std::ranges::count(invocation.arguments, "--check") > 0) {
    return BadInput(
        "--check belongs to agents; --dry-run tries the job with them, and does not train");
  }
  ASSIGN_OR_RETURN(const bool parsed, line.Parse(WithoutOverriddenDefaults(invocation.arguments)));
  if (!parsed) return kExitDone;
  return ShowRun(job, invocation, [&](const Job& keys, const SolveOptions& options) {
    options.should_stop();  // So that signals are caught before it says that it listens.
    return Coordinate(keys, listen, options);
  });
}

}  // namespace dgdmax
