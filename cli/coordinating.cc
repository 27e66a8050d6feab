#include "cli/coordinating.h"

#include <cstdio>

#include "common/data_report.h"
#include "common/log.h"
#include "coordinator/monitor/monitor.h"
#include "coordinator/output/console.h"

namespace dgdmax {

v1::Job PresetJob(const Invocation& invocation) {
  v1::Job job;
  if (invocation.custom_objective) {
    job.mutable_task()->mutable_problem()->set_problem(v1::PROBLEM_KIND_CUSTOM);
  }
  return job;
}

absl::Status CheckOutIsGiven(const v1::Job& job) {
  if (job.run().has_out() || job.run().dry_run()) return absl::OkStatus();
  return BadInput("--out DIR is required: it names the folder for the model and the checkpoints");
}

absl::StatusOr<std::unique_ptr<RunFolder>> OpenRunFolder(const v1::Job& job) {
  if (!job.run().has_out() || job.run().dry_run()) return nullptr;
  return RunFolder::Open(job.run());
}

absl::StatusOr<std::unique_ptr<HttpServer>> OpenBoard(const CoordinatorOptions& options,
                                                      RunBoard& board) {
  if (options.folder != nullptr) {
    RETURN_IF_ERROR(options.folder->Bind(options.job.task(), options.topology));
  }
  InitializeBoard(options, board);
  if (!options.job.site().has_metrics_listen()) return nullptr;
  ASSIGN_OR_RETURN(auto server, ServeRun(options.job.site().metrics_listen(), &board));
  LogInfo("status page: http://", server->address());
  return server;
}

absl::StatusOr<int> ReportRun(const RunResult& result) {
  const RunView& view = result.view;
  if (!result.error.ok()) {
    if (view.status != "failed" || view.checks.empty()) return result.error;
    return absl::Status(result.error.code(),
                        absl::StrCat(result.error.message(), "; --resume goes on with the run"));
  }
  if (view.status == "dry_run") {
    std::fputs(view.setup.has_data() ? DescribeData(view.setup.data()).c_str()
                                     : "The job is sound. Its problem reads no rows.\n",
               stdout);
  } else if (view.outcome) {
    std::fputs(Summarize(view).c_str(), stdout);
  } else {
    LogInfo("stopped by a signal while agents were missing; --resume goes on with the run");
  }
  return ExitStatusOf(view);
}

}  // namespace dgdmax
