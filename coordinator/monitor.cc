#include "coordinator/monitor.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_join.h"
#include "common/http/metrics.h"
#include "common/job/job.h"
#include "coordinator/report/report.h"

namespace dgdmax {
namespace {

void AddRunMetrics(const RunView& view, MetricsPage* page) {
  page->Add("dgdmax_run_info", "The problem and the method.", 1,
            {{"problem", ChoiceName(view.job.task().problem().problem())},
             {"method", ChoiceName(view.job.task().method().method())}});
  for (const std::string name : kRunStatusNames) {
    page->Add("dgdmax_run_status", "1 for the run's present status, otherwise 0.",
              name == NameOf(view.status), {{"status", name}});
  }
  page->Add("dgdmax_agents", "The number of agents that remain in the job.", view.agents.size());
  page->Add("dgdmax_round_limit", "The job's round limit.", view.job.task().stop().max_rounds());
  page->Add("dgdmax_tolerance", "The stationarity at which the run stops.",
            view.job.task().stop().tol());
  page->Add("dgdmax_recoveries_total", "Returns to a checkpoint after a failure.", view.recoveries);
  page->Add("dgdmax_relayed_bytes_total", "Bytes that the relay has carried.", view.relayed_bytes);
  page->Add("dgdmax_checkpoints_total", "Checkpoints taken.", view.checkpoints);
  page->Add("dgdmax_checkpoint_seconds_total", "Time spent on checkpoints.",
            view.checkpoint_seconds);
}

void AddLossMetrics(const RunView& view, MetricsPage* page) {
  const auto is_link = [](const v1::Dropout& dropout) { return dropout.agents_size() > 1; };
  const int64_t links = std::ranges::count_if(view.dropouts, is_link);
  page->Add("dgdmax_lost_agents", "Agents that the run goes without.",
            std::ssize(view.dropouts) - links);
  page->Add("dgdmax_lost_links", "Links that the run goes without.", links);
  page->Add("dgdmax_lost_rows", "Rows that went with lost agents.", view.lost_rows);
  for (const v1::Dropout& dropout : view.dropouts) {
    page->Add("dgdmax_lost_info", "1 for each agent or link that the run goes without.", 1,
              {{is_link(dropout) ? "link" : "agent", absl::StrJoin(dropout.agents(), "-")}});
  }
}

void AddCheckMetrics(const RunView& view, MetricsPage* page) {
  const v1::Check check = view.checks.empty() ? v1::Check() : view.checks.back();
  // Before the first check, 0 would read as converged.
  const auto measured = [&](double value) { return view.checks.empty() ? NAN : value; };
  page->Add("dgdmax_round", "The round of the latest check.", check.round());
  page->Add("dgdmax_solve_seconds", "Time spent solving, up to the latest check.", check.seconds());
  page->Add("dgdmax_objective", "The objective at the average model.", measured(check.objective()));
  page->Add("dgdmax_stationarity", "The measure that the tolerance bounds.",
            measured(check.stationarity()));
  page->Add("dgdmax_prox_gradient", "The norm of the proximal gradient.",
            measured(check.prox_gradient()));
  page->Add("dgdmax_consensus_error", "How far the agents' models are from their average.",
            measured(check.consensus_error()));
  page->Add("dgdmax_dual_residual", "How far the dual is from meeting its constraint.",
            measured(check.dual_residual()));
}

HttpReply RunMetrics(const RunView& view) {
  MetricsPage page;
  AddRunMetrics(view, &page);
  AddLossMetrics(view, &page);
  AddCheckMetrics(view, &page);
  std::vector<AgentSample> samples;
  samples.reserve(view.agents.size());
  for (const auto& [id, state, counters] : view.agents) {
    samples.push_back({id, state == AgentState::kUp || state == AgentState::kDone, counters.round(),
                       counters.sent_bytes(), counters.compute_seconds(), counters.wait_seconds()});
  }
  page.AddAgents(samples);
  return page.Reply();
}

// A run that waits or recovers is healthy: restarting its coordinator would not help it.
HttpReply RunHealth(const RunView& view) {
  if (!IsFailure(view.status)) return {.body = "ok\n"};
  return {.status = 503, .body = absl::StrCat(NameOf(view.status), "\n")};
}

}  // namespace

absl::StatusOr<std::unique_ptr<HttpServer>> ServeRun(const std::string& address,
                                                     const RunBoard* board) {
  HttpRoutes routes;
  routes["/metrics"] = [board] { return RunMetrics(board->Snapshot()); };
  routes["/healthz"] = [board] { return RunHealth(board->Snapshot()); };
  routes["/"] = [board] {
    return HttpReply{.content_type = "text/html; charset=utf-8",
                     .body = RenderStatusPage(board->Snapshot())};
  };
  return At("--metrics-listen", HttpServer::Start(address, std::move(routes)));
}

}  // namespace dgdmax
