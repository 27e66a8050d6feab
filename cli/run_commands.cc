#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "absl/strings/str_format.h"
#include "cli/commands.h"
#include "common/log.h"
#include "common/process/clock.h"
#include "common/process/signals.h"
#include "solve/runs.h"

namespace dgdmax {
namespace {

// Calls `solve` with a line of progress, prints the summary, and returns the exit status.
absl::StatusOr<int> ShowRun(const v1::Job& job, const Invocation& invocation,
                            absl::FunctionRef<Result(const Job&, const SolveOptions&)> solve) {
  if (!job.run().has_out() && !job.task().dry_run()) {
    return BadInput("--out DIR is required: it names the folder for the model and the checkpoints");
  }
  // A live line on a terminal, and a log line a second elsewhere.
  const bool live = isatty(STDERR_FILENO) != 0;
  SolveOptions options = CommandOptions(invocation);
  options.on_progress = [live, shown = -1e9](const Progress& at) mutable {
    if (MonotonicSeconds() - shown < (live ? 0.1 : 1.0)) return true;
    shown = MonotonicSeconds();
    const std::string line = absl::StrFormat("round %d  objective %.7g  stationarity %.2e  %.1f s",
                                             at.round, at.objective, at.stationarity, at.seconds);
    live ? void(std::fprintf(stderr, "\r\033[K%s", line.c_str())) : LogInfo(line);
    return true;
  };
  const Result result = solve(KeysOf(job), options);
  if (live) std::fputs("\r\033[K", stderr);

  if (!result.error.ok()) {
    if (result.ending == Ending::kDiverged || result.trace.empty()) return result.error;
    return absl::Status(result.error.code(), absl::StrCat(LocalMessage(result.error),
                                                          "; --resume goes on with the run"));
  }
  std::fputs(result.Summary().c_str(), stdout);
  if (result.ending == Ending::kConverged || result.ending == Ending::kDryRun) return kExitDone;
  if (!result.solution) {
    LogInfo("stopped by a signal while agents were missing; --resume goes on with the run");
  }
  return kExitStoppedEarly;
}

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

v1::Job PresetJob(const Invocation& invocation) {
  v1::Job job;
  if (invocation.custom_objective) {
    job.mutable_task()->mutable_problem()->set_problem(v1::PROBLEM_KIND_CUSTOM);
  }
  return job;
}

SolveOptions CommandOptions(const Invocation& invocation) {
  // Until the run first asks, as while its data is cut, a signal ends the program at once.
  const auto should_stop = [catching = false]() mutable {
    if (!std::exchange(catching, true)) CatchStopSignals();
    return StopWasRequested();
  };
  return {.should_stop = should_stop,
          .objective = invocation.custom_objective,
          .program = "/proc/self/exe",
          .log = true};
}

absl::StatusOr<int> RunCommand(const Invocation& invocation) {
  v1::Job job = PresetJob(invocation);
  CommandLine line("run", "Solves a job with all of its agents on this machine.");
  line.AddJob(&job);
  RETURN_IF_ERROR(line.Parse(invocation.arguments));
  return ShowRun(job, invocation, [](const Job& keys, const SolveOptions& options) {
    return Solve(keys, {}, options);
  });
}

absl::StatusOr<int> CoordinatorCommand(const Invocation& invocation) {
  v1::Job job = PresetJob(invocation);
  std::string listen;
  CommandLine line("coordinator", "Drives a job whose agents are started elsewhere.");
  line.Require("--listen HOST:PORT", &listen, "Where the agents reach the coordinator");
  line.AddJob(&job);
  if (std::ranges::count(invocation.arguments, "--check") > 0) {
    return BadInput(
        "--check belongs to agents; --dry-run tries the job with them, and does not train");
  }
  RETURN_IF_ERROR(line.Parse(WithoutOverriddenDefaults(invocation.arguments)));
  return ShowRun(job, invocation, [&](const Job& keys, const SolveOptions& options) {
    options.should_stop();  // So that signals are caught before it says that it listens.
    return Coordinate(keys, listen, options);
  });
}

}  // namespace dgdmax
