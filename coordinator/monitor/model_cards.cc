#include "coordinator/monitor/model_cards.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "absl/strings/str_cat.h"
#include "coordinator/html/chart.h"
#include "coordinator/html/html.h"
#include "coordinator/output/coefficients.h"
#include "coordinator/output/score_tables.h"

namespace dgdmax {
namespace {

constexpr size_t kMostRowsInReport = 25;

template <typename Message>
using Repeated = google::protobuf::RepeatedPtrField<Message>;

// All of a short list in its order; of a long one, those with the largest loss.
template <typename Message>
std::vector<Message> Shortlist(const Repeated<Message>& all, double (Message::*loss)() const) {
  std::vector<Message> listed(all.begin(), all.end());
  if (listed.size() <= kMostRowsInReport) return listed;
  std::stable_sort(listed.begin(), listed.end(),
                   [&](const Message& a, const Message& b) { return (a.*loss)() > (b.*loss)(); });
  listed.resize(kMostRowsInReport);
  return listed;
}

std::string ShortlistNote(size_t count) {
  if (count <= kMostRowsInReport) return "";
  return absl::StrCat("The ", kMostRowsInReport, " of ", count,
                      " with the largest loss; result.json has all.");
}

// `picture` may end each row but the heads with one more cell.
std::string TableOfText(const TextRows& text,
                        const std::function<HtmlCell(size_t row)>& picture = {}) {
  HtmlRow heads(text[0].begin(), text[0].end());
  if (picture) heads.emplace_back("");
  std::vector<HtmlRow> rows;
  for (size_t row = 1; row < text.size(); ++row) {
    rows.emplace_back(text[row].begin(), text[row].end());
    if (picture) rows.back().push_back(picture(row - 1));
  }
  return HtmlTable(heads, rows);
}

std::string CoefficientsCard(const v1::Task& task, const v1::Outcome& outcome) {
  if (!outcome.has_inference()) return "";
  const v1::Inference& inference = outcome.inference();
  // The axis fits the estimates, so that one vague interval does not shrink all others.
  double low = 0;
  double high = 0;
  for (const v1::Coefficient& row : inference.coefficients()) {
    if (row.is_intercept() || !row.has_std_error()) continue;
    const double margin = std::min(2 * row.std_error(), std::abs(row.estimate()));
    low = std::min(low, row.estimate() - margin);
    high = std::max(high, row.estimate() + margin);
  }
  const auto interval = [&](size_t place) -> HtmlCell {
    const v1::Coefficient& row = inference.coefficients(static_cast<int>(place));
    const std::optional<WaldTest> test = TestOf(row, inference);
    if (!test || row.is_intercept()) return "";
    return HtmlInterval(
        {row.estimate(), test->low, test->high, low - (high - low) / 10, high + (high - low) / 10});
  };
  return HtmlCard(
      "Coefficients", TableOfText(CoefficientRows(outcome), interval),
      DescribeInference(outcome, task.problem().covariance() == v1::COVARIANCE_SANDWICH) +
          " The bars are the intervals around 0, each in its feature's own units.",
      /*wide=*/true);
}

std::string PartsCard(const char* title, const Repeated<v1::Scores>& parts,
                      const v1::Scores& overall, v1::LossKind loss) {
  const std::vector<v1::Scores> listed = Shortlist(parts, &v1::Scores::loss);
  NamedScores lines = {{"All test rows", &overall}};
  for (const v1::Scores& part : listed) lines.emplace_back(part.name(), &part);
  return HtmlCard(title, TableOfText(ScoreRows(lines, loss)), ShortlistNote(parts.size()));
}

std::string ScoresCards(const v1::Evaluation& evaluation, v1::LossKind loss) {
  std::string html;
  if (evaluation.has_training())
    html += HtmlCard("Scores", TableOfText(ScoreRows(WholeScores(evaluation), loss)));
  if (!evaluation.has_overall()) return html;
  html += PartsCard("Test scores", evaluation.sites(), evaluation.overall(), loss);
  if (evaluation.groups().empty()) return html;
  return html + PartsCard("Test scores by group", evaluation.groups(), evaluation.overall(), loss);
}

std::string CalibrationCard(const v1::Evaluation& evaluation, v1::LossKind loss) {
  const TextRows rows = CalibrationRows(evaluation);
  if (rows.size() < 2) return "";
  Chart chart{
      .x_label = "mean predicted probability", .y_label = "observed rate", .logarithmic = false};
  double highest = 0;
  for (const auto& [name, scores] : WholeScores(evaluation)) {
    chart.curves.push_back({.name = name, .dotted = true});
    for (const v1::CalibrationBin& bin : scores->calibration_bins()) {
      chart.curves.back().points.emplace_back(bin.mean_predicted(), bin.observed_rate());
      highest = std::max({highest, bin.mean_predicted(), bin.observed_rate()});
    }
  }
  chart.curves.push_back({"honest probabilities", {{0, 0}, {highest, highest}}});
  return HtmlCard(
      "Calibration", RenderChart(chart) + TableOfText(rows),
      absl::StrCat("Each dot stands for rows with about the same probability of the ",
                   loss == v1::LOSS_KIND_SOFTMAX ? "predicted" : "positive", " class."));
}

std::string GroupsCard(const Repeated<v1::GroupResult>& groups, v1::LossKind loss) {
  if (groups.empty()) return "";
  const std::vector<v1::GroupResult> listed = Shortlist(groups, &v1::GroupResult::loss);
  const auto bar = [&](size_t row) { return HtmlBar(listed[row].weight(), "busy"); };
  return HtmlCard("Groups in training", TableOfText(GroupRows(listed, loss), bar),
                  ShortlistNote(groups.size()));
}

std::string FoldsCards(const v1::CrossValidation& folds) {
  if (folds.candidates().empty()) return "";
  const std::string title = absl::StrCat("Cross-validated scores, over ", folds.folds(), " folds");
  const std::string scores = TableOfText(FoldRows(folds));
  const std::string candidates = TableOfText(CandidateRows(folds));
  if (folds.candidates_size() == 1) return HtmlCard(title, scores + candidates);
  Chart chart{
      .x_label = "mean held-out loss",
      .y_label = "worst group's held-out loss",
      .curves = {{.name = "chosen", .dotted = true}, {.name = "as R grows", .dotted = true}},
      .logarithmic = false};
  for (int k = 0; const v1::Candidate& candidate : folds.candidates()) {
    chart.curves[1].points.emplace_back(candidate.loss().mean(), candidate.worst_loss());
    if (k++ == folds.chosen()) chart.curves[0].points = {chart.curves[1].points.back()};
  }
  return HtmlCard("The worst group against the average", RenderChart(chart) + candidates) +
         HtmlCard(title, scores,
                  "They are those of the chosen R, which was chosen on the same folds.");
}

std::string WeightsCard(const Repeated<v1::NamedWeight>& weights) {
  if (weights.empty()) return "";
  std::vector<HtmlRow> rows;
  for (const v1::NamedWeight& named : weights) {
    rows.push_back({named.name(), ReadableNumber(named.weight()),
                    HtmlBar(std::abs(named.weight() / weights[0].weight()),
                            named.weight() > 0 ? "busy" : "warn")});
  }
  return HtmlCard("Largest weights", HtmlTable({"Feature", "Weight", ""}, rows),
                  "Each is in its feature's own units, so size alone is not importance.");
}

}  // namespace

std::string ModelCards(const v1::Task& task, const v1::Outcome& outcome) {
  const v1::LossKind loss = task.problem().loss();
  const v1::Evaluation& evaluation = outcome.evaluation();
  return absl::StrCat(CoefficientsCard(task, outcome), ScoresCards(evaluation, loss),
                      CalibrationCard(evaluation, loss), FoldsCards(outcome.cross_validation()),
                      GroupsCard(outcome.groups(), loss),
                      outcome.has_inference() ? "" : WeightsCard(evaluation.largest_weights()));
}

}  // namespace dgdmax
