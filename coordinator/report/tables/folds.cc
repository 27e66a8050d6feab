#include "coordinator/report/tables/subjects.h"

#include "absl/strings/str_cat.h"

namespace dgdmax {
namespace {

Cell WorstGroupOf(const v1::Candidate& candidate) {
  return candidate.worst_group().empty() ? Cell() : candidate.worst_group();
}

ResultTable FoldScoresTable(const v1::CrossValidation& folds) {
  const std::string title = absl::StrCat("Cross-validated scores, over ", folds.folds(), " folds");
  ResultTable table = {.name = "cross_validation",
                       .member = "/cross_validation",
                       .shape = JsonShape::kByName,
                       .summary = {title},
                       .page = {title}};
  if (folds.candidates_size() > 1)
    table.page.note = "They are those of the chosen R, which was chosen on the same folds.";
  for (const v1::Spread& spread : folds.scores()) {
    table.NewRow()
        .Add({"score"}, spread.key())
        .Add({"", ""}, spread.title())
        .Add({"mean", "mean"}, spread.mean())
        .Add({"std", "standard deviation"}, spread.deviation());
  }
  return table;
}

ResultTable CandidatesTable(const v1::CrossValidation& folds) {
  const bool chooses = folds.candidates(0).has_robustness();
  ResultTable table = {.name = chooses ? "candidates" : "",
                       .member = chooses ? "/cross_validation/candidates" : "",
                       .summary = {"The average and the worst group, over those folds"},
                       .page = {"The worst group against the average"}};
  Chart chart{
      .x_label = "mean held-out loss",
      .y_label = "worst group's held-out loss",
      .curves = {{.name = "chosen", .dotted = true}, {.name = "as R grows", .dotted = true}},
      .logarithmic = false};
  for (int k = 0; const v1::Candidate& one : folds.candidates()) {
    const bool chosen = k++ == folds.chosen();
    table.NewRow()
        .Add({"", ""}, chooses ? absl::StrCat("R = ", one.robustness(), chosen ? " (chosen)" : "")
                               : "held out")
        .Add({"robustness"}, one.robustness())
        .Add({"loss/mean", "mean loss"}, one.loss().mean())
        .Add({"loss/std", "standard deviation"}, one.loss().deviation())
        .Add({"worst_group_loss", "worst group's loss"}, one.worst_loss())
        .Add({"worst_group"}, WorstGroupOf(one))
        .Add({"", "worst group"}, one.worst_group().empty() ? "-" : one.worst_group());
    chart.curves[1].points.emplace_back(one.loss().mean(), one.worst_loss());
    if (chosen) chart.curves[0].points = {chart.curves[1].points.back()};
  }
  if (table.rows.size() > 1) table.chart = std::move(chart);
  return table;
}

}  // namespace

void AddFoldTables(const v1::CrossValidation& folds, ResultTables& tables) {
  if (folds.chosen() < 0 || folds.chosen() >= folds.candidates_size()) return;
  const v1::Candidate& chosen = folds.candidates(folds.chosen());
  tables.push_back({.member = "/cross_validation", .shape = JsonShape::kRecord});
  tables.back()
      .NewRow()
      .Add({"folds"}, folds.folds())
      .Add({"worst_group_loss"}, chosen.worst_loss())
      .Add({"worst_group"}, WorstGroupOf(chosen))
      .Add({"chosen_robustness"}, chosen.has_robustness() ? chosen.robustness() : Cell());
  tables.push_back(FoldScoresTable(folds));
  tables.push_back(CandidatesTable(folds));
}

}  // namespace dgdmax
