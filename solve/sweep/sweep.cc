#include "solve/sweep/sweep.h"

#include <filesystem>

#include "absl/strings/str_replace.h"
#include "common/files.h"
#include "common/log.h"
#include "solve/runs.h"

namespace dgdmax {
namespace {

void LogSweepRun(const SweepRun& run, size_t done, size_t total) {
  const std::string line =
      absl::StrCat("run ", done, " of ", total, ", ", run.point.name, ": ", EndingName(run.ending));
  if (!run.message.empty()) {
    LogInfo(line, ": ", run.message);
  } else if (!run.checks.empty()) {
    LogInfo(line, " at round ", run.checks.back().round, ", stationarity ",
            run.checks.back().stationarity);
  }
}

}  // namespace

absl::Status CheckSweep(const std::vector<SweepPoint>& points, const SolveOptions& options) {
  v1::Job trial = points.front().job;
  const v1::RunOptions& run = trial.run();
  if (std::error_code ignored; !run.resume() && !run.overwrite() && !trial.task().dry_run() &&
                               std::filesystem::exists(run.out() + "/sweep.csv", ignored)) {
    return BadInput(run.out(),
                    " holds an earlier sweep: --resume goes on with it, --overwrite replaces it");
  }
  trial.mutable_task()->clear_method();
  trial.mutable_task()->set_dry_run(true);
  return Solve(KeysOf(trial), {}, options).error;
}

absl::StatusOr<std::vector<SweepRun>> RunSweep(const std::vector<SweepPoint>& points,
                                               const std::vector<const JobKey*>& keys,
                                               SolveOptions options) {
  const std::string out = points.front().job.run().out();
  RETURN_IF_ERROR(MakeDirectories(out));
  // The trial run has said what there is to say about the data.
  options.log = false;
  std::vector<SweepRun> runs;
  for (const SweepPoint& point : points) {
    v1::Job job = point.job;
    job.mutable_run()->set_out(out + "/runs/" + absl::StrReplaceAll(point.name, {{" ", ","}}));
    Result result = Solve(KeysOf(job), {}, options);
    runs.push_back({point, result.ending, LocalMessage(result.error), std::move(result.trace)});
    LogSweepRun(runs.back(), runs.size(), points.size());
    RETURN_IF_ERROR(WriteFileAtomically(out + "/sweep.csv", SweepCsv(runs, keys)));
    RETURN_IF_ERROR(WriteFileAtomically(out + "/sweep.svg", SweepSvg(runs)));
    if (options.should_stop && options.should_stop()) break;
  }
  return runs;
}

}  // namespace dgdmax
