#include "coordinator/output/summary.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "common/base/status.h"
#include "common/schema.h"
#include "coordinator/html/html.h"
#include "coordinator/output/coefficients.h"
#include "coordinator/output/notes.h"
#include "coordinator/output/score_tables.h"

namespace dgdmax {
namespace {

// Nothing for a table that has only heads.
std::string TitledTable(const std::string& title, TextRows rows) {
  return rows.size() > 1 ? title + ":\n" + AlignRows(std::move(rows), "<>") : "";
}

std::string DescribeTestScores(const v1::Evaluation& evaluation, v1::LossKind loss) {
  constexpr int kMostParts = 10;
  if (!evaluation.has_overall()) return "";
  NamedScores lines = {{"overall", &evaluation.overall()}};
  const auto add = [&](const char* kind, const auto& parts, const v1::Scores& worst) {
    if (parts.size() == 1 && parts[0].rows() == evaluation.overall().rows()) return;
    if (parts.size() <= kMostParts) {
      for (const v1::Scores& part : parts) lines.emplace_back(part.name(), &part);
    }
    if (parts.size() > 1)
      lines.emplace_back(absl::StrCat("worst ", kind, ": ", worst.name()), &worst);
  };
  add("site", evaluation.sites(), evaluation.worst_site());
  add("group", evaluation.groups(), evaluation.worst_group());
  return TitledTable("Test scores", ScoreRows(lines, loss));
}

std::string DescribeGroups(const v1::Outcome& outcome, v1::LossKind loss) {
  constexpr size_t kMostGroups = 10;
  std::vector<v1::GroupResult> groups(outcome.groups().begin(), outcome.groups().end());
  std::ranges::stable_sort(groups, std::greater(),
                           [](const auto& group) { return group.loss() - group.baseline(); });
  groups.resize(std::min(groups.size(), kMostGroups));
  return TitledTable("Groups in training, worst first", GroupRows(groups, loss));
}

std::string DescribeFolds(const v1::Outcome& outcome) {
  const v1::CrossValidation& folds = outcome.cross_validation();
  return TitledTable(absl::StrCat("Cross-validated scores, over ", folds.folds(), " folds"),
                     FoldRows(folds)) +
         TitledTable("The average and the worst group, over those folds", CandidateRows(folds));
}

std::string DescribeWeights(const v1::Outcome& outcome) {
  constexpr int kWeightsShown = 5;
  TextRows weights;
  for (const v1::NamedWeight& weight : outcome.evaluation().largest_weights()) {
    if (weights.size() == kWeightsShown) break;
    weights.push_back({weight.name(), absl::StrFormat("%+.4g", weight.weight())});
  }
  if (weights.empty()) return "";
  const v1::Schema& schema = outcome.model().schema();
  const bool binary = schema.loss() == v1::LOSS_KIND_LOGISTIC;
  return absl::StrCat(
      "Largest weights",
      binary ? " (a positive one favours the label " + Quoted(ClassName(schema, true)) + ")" : "",
      ":\n", AlignRows(weights, "<"));
}

std::string DescribeCoefficients(const v1::Task& task, const v1::Outcome& outcome) {
  constexpr size_t kMostLines = 200;
  TextRows rows = CoefficientRows(outcome);
  if (rows.size() > kMostLines + 1) {
    rows[kMostLines] = {absl::StrCat("and ", rows.size() - kMostLines, " more")};
    rows.resize(kMostLines + 1);
  }
  return absl::StrCat(
      TitledTable("Coefficients", std::move(rows)),
      DescribeInference(outcome, task.problem().covariance() == v1::COVARIANCE_SANDWICH), "\n");
}

std::string DescribeOutcome(const v1::Task& task, const v1::Outcome& outcome) {
  const v1::Evaluation& evaluation = outcome.evaluation();
  const v1::LossKind loss = task.problem().loss();
  std::string text = DescribeGroups(outcome, loss);
  if (evaluation.has_training() && !evaluation.has_overall()) {
    text += TitledTable("Scores", ScoreRows(WholeScores(evaluation), loss));
  }
  absl::StrAppend(
      &text, DescribeFolds(outcome), DescribeTestScores(evaluation, loss),
      TitledTable("Probabilities", CalibrationRows(evaluation)),
      outcome.has_inference() ? DescribeCoefficients(task, outcome) : DescribeWeights(outcome));
  for (const std::string& note : NotesOnModel(task, outcome)) absl::StrAppend(&text, note, "\n");
  return text;
}

}  // namespace

std::string Summarize(const RunView& view) {
  const v1::Check& last = view.checks.back();
  const bool converged = view.status == RunStatus::kConverged;
  const char* opening = converged                                ? "Converged after"
                        : view.status == RunStatus::kInterrupted ? "Stopped by a signal after"
                                                                 : "Stopped at the limit of";
  std::string text = absl::StrFormat(
      "%s %d rounds (%.2f s, %s between %d agent%s).\nObjective %.7g, stationarity %.2e.\n",
      opening, last.round(), last.seconds(),
      ReadableBytes(static_cast<double>(last.work().peer_bytes())), view.agents.size(),
      view.agents.size() == 1 ? "" : "s", last.objective(), last.stationarity());
  absl::StrAppendFormat(&text, "The whole job took %.2f s and %d passes along the tree.\n",
                        view.total_seconds, view.total_passes);
  text += DescribeOutcome(view.job.task(), *view.outcome);
  const std::string out = Printable(view.job.run().out());
  if (out.empty()) return text;
  absl::StrAppend(&text, "Model:  ", out, "/model.json\nReport: ", out, "/report.html\n");
  if (view.outcome->has_inference()) absl::StrAppend(&text, "Table:  ", out, "/coefficients.csv\n");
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
