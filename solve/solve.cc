#include "dgdmax/solve.h"

#include <algorithm>
#include <exception>

#include "common/job/job.h"
#include "common/job/keys.h"
#include "common/log.h"
#include "solve/local_run.h"
#include "solve/result.h"
#include "solve/runs.h"

namespace dgdmax {
namespace {

bool HasTestRows(const SiteInput& site) {
  const std::string* path = std::get_if<std::string>(&site.test);
  return path == nullptr || !path->empty();
}

absl::StatusOr<v1::Job> ReadKeys(const Job& given, const std::vector<SiteInput>& sites,
                                 const SolveOptions& options) {
  v1::Job job;
  if (options.objective)
    job.mutable_task()->mutable_problem()->set_problem(v1::PROBLEM_KIND_CUSTOM);
  if (!given.file.empty()) {
    ASSIGN_OR_RETURN(const v1::Job from_file, ReadJobFile(given.file));
    OverrideJob(from_file, job);
    if (!sites.empty()) job.mutable_site()->clear_data();
    if (std::ranges::any_of(sites, HasTestRows)) job.mutable_site()->clear_test();
  }
  v1::Job overrides;
  for (const auto& [name, value] : given.keys) {
    const JobKey* key = FindJobKey(name);
    if (key == nullptr) return BadInput(DescribeUnknownKey(name));
    if (!key->is_list() && key->IsSet(overrides)) return BadInput("duplicate key ", name);
    RETURN_IF_ERROR(key->Set(value, name, overrides));
  }
  OverrideJob(overrides, job);
  ApplyImpliedKeys(job);
  RETURN_IF_ERROR(ValidateJob(job));
  return job;
}

// Gives `drive` the job and the caller's functions, and turns the board that it leaves into a
// result.
Result Run(const Job& job, const std::vector<SiteInput>& sites, const SolveOptions& options,
           absl::FunctionRef<absl::Status(CoordinatorOptions, RunBoard&)> drive) {
  const QuietLog quiet(!options.log);
  const absl::StatusOr<v1::Job> keys = ReadKeys(job, sites, options);
  // An exception must not cross the run, which has agents to dismiss.
  std::exception_ptr thrown;
  bool stop = false;
  const auto ask = [&](const auto& wants_end) {
    try {
      return wants_end();
    } catch (...) {
      thrown = std::current_exception();
      return true;
    }
  };
  const auto on_check = [&](const v1::Check& check) {
    stop = stop || ask([&] {
             return options.on_progress &&
                    !options.on_progress(ProgressOf(check, keys->task().stop()));
           });
  };
  const auto stop_requested = [&] {
    return stop = stop || ask([&] { return options.should_stop && options.should_stop(); });
  };
  const auto abandon_requested = [&] {
    return options.should_abandon && ask(options.should_abandon);
  };
  RunBoard board;
  const absl::Status error = keys.ok() ? drive({.job = *keys,
                                                .on_check = on_check,
                                                .stop_requested = stop_requested,
                                                .abandon_requested = abandon_requested},
                                               board)
                                       : keys.status();
  if (thrown) std::rethrow_exception(thrown);
  return ResultOf(board.Snapshot(), error);
}

}  // namespace

Job KeysOf(const v1::Job& job) {
  Job set;
  for (const JobKey& key : JobKeys()) {
    if (!key.IsSet(job)) continue;
    for (const std::string& value : key.Values(job)) set.keys.emplace_back(key.name(), value);
  }
  return set;
}

Result Solve(const Job& job, const std::vector<SiteInput>& sites, const SolveOptions& options) {
  return Run(job, sites, options, [&](CoordinatorOptions run, RunBoard& board) {
    return RunLocally(std::move(run), sites, options, board);
  });
}

Result Coordinate(const Job& job, const std::string& listen, const SolveOptions& options) {
  return Run(job, /*sites=*/{}, options, [&](CoordinatorOptions run, RunBoard& board) {
    return ServeCoordinator(std::move(run), listen, board);
  });
}

}  // namespace dgdmax
