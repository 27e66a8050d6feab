#include "coordinator/report/report.h"

#include "absl/strings/str_format.h"
#include "common/base/status.h"
#include "coordinator/report/drawers.h"
#include "coordinator/report/tables/tabulate.h"

namespace dgdmax {

std::string Summarize(const RunView& view) {
  const v1::Check& last = view.checks.back();
  const bool converged = view.status == RunStatus::kConverged;
  const char* opening = converged                                ? "Converged after"
                        : view.status == RunStatus::kInterrupted ? "Stopped by a signal after"
                                                                 : "Stopped at the limit of";
  std::string text;
  for (const std::string& sentence : DescribeDropouts(view)) absl::StrAppend(&text, sentence, "\n");
  absl::StrAppendFormat(
      &text, "%s %d rounds (%.2f s, %s between %d agent%s).\nObjective %.7g, stationarity %.2e.\n",
      opening, last.round(), last.seconds(), ReadableBytes(last.work().peer_bytes()),
      view.agents.size(), view.agents.size() == 1 ? "" : "s", last.objective(),
      last.stationarity());
  absl::StrAppendFormat(&text, "The whole job took %.2f s and %d passes along the tree.\n",
                        view.total_seconds, view.total_passes);
  const Findings findings = Tabulate(view);
  for (const ResultTable& table : findings.tables) text += DrawForSummary(table);
  for (const std::string& note : findings.notes) absl::StrAppend(&text, note, "\n");
  const std::string out = Printable(view.job.run().out());
  if (out.empty()) return text;
  absl::StrAppend(&text, "Model:  ", out, "/model.json\nReport: ", out, "/report.html\n");
  for (const ResultTable& table : findings.tables) {
    if (table.has_file && !table.rows.empty())
      absl::StrAppend(&text, "Table:  ", out, "/", table.name, ".csv\n");
  }
  if (view.outcome->model().by_site() && view.outcome->model().sites().empty()) {
    text += "That model has no intercept. Each site's own model.json, in its state folder, has.\n";
  }
  if (!converged) {
    absl::StrAppend(&text, "To go on, run the same job with --resume",
                    view.status == RunStatus::kRoundLimit ? " and a higher --max-rounds" : "",
                    ".\n");
  }
  return text;
}

}  // namespace dgdmax
