#include "coordinator/output/score_tables.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/measures.h"

namespace dgdmax {

TextRows ScoreRows(const NamedScores& parts, v1::LossKind loss) {
  TextRows rows = {{"", "rows"}};
  for (const NamedMeasure& measure : MeasuresOf({}, loss)) {
    if (measure.in_table) rows[0].emplace_back(measure.title);
  }
  for (const auto& [name, scores] : parts) {
    rows.push_back({name, absl::StrCat(scores->rows())});
    for (const NamedMeasure& measure : MeasuresOf(*scores, loss)) {
      if (measure.in_table) rows.back().push_back(MeasureText(measure.value));
    }
  }
  return rows;
}

NamedScores WholeScores(const v1::Evaluation& evaluation) {
  NamedScores wholes;
  if (evaluation.has_training()) wholes.emplace_back("training", &evaluation.training());
  if (evaluation.has_overall()) wholes.emplace_back("test", &evaluation.overall());
  return wholes;
}

TextRows CalibrationRows(const v1::Evaluation& evaluation) {
  constexpr int kMostClasses = 20;
  const auto text = [](bool present, double value) {
    return MeasureText(present ? std::optional(value) : std::nullopt);
  };
  TextRows rows = {
      {"", "mean predicted", "observed rate", "sensitivity", "specificity", "calibration slope"}};
  for (const auto& [name, scores] : WholeScores(evaluation)) {
    for (int k = 0; k < std::min(scores->classes_size(), kMostClasses); ++k) {
      const v1::ClassScores& one = scores->classes(k);
      rows.push_back(
          {scores->classes_size() > 1 ? name + ": " + one.name() : name,
           MeasureText(one.mean_predicted()), MeasureText(one.observed_rate()),
           text(one.has_sensitivity(), one.sensitivity()),
           text(one.has_specificity(), one.specificity()),
           k > 0 ? "" : text(scores->has_calibration_slope(), scores->calibration_slope())});
    }
  }
  return rows;
}

TextRows GroupRows(const std::vector<v1::GroupResult>& groups, v1::LossKind loss) {
  const bool regret = !groups.empty() && groups[0].has_baseline();
  TextRows rows = {{"", "rows", TitleOfLoss(loss)}};
  if (regret) rows[0].insert(rows[0].end(), {"baseline", "regret"});
  rows[0].emplace_back("weight");
  for (const v1::GroupResult& group : groups) {
    rows.push_back({group.name(), absl::StrCat(group.rows()), MeasureText(group.loss())});
    if (regret)
      rows.back().insert(rows.back().end(), {MeasureText(group.baseline()),
                                             MeasureText(group.loss() - group.baseline())});
    rows.back().push_back(absl::StrFormat("%.4f", group.weight()));
  }
  return rows;
}

TextRows FoldRows(const v1::CrossValidation& folds) {
  TextRows rows = {{"", "mean", "standard deviation"}};
  for (const v1::Spread& spread : folds.scores()) {
    rows.push_back({spread.title(), MeasureText(spread.mean()), MeasureText(spread.deviation())});
  }
  return rows;
}

TextRows CandidateRows(const v1::CrossValidation& folds) {
  TextRows rows = {{"", "mean loss", "standard deviation", "worst group's loss", "worst group"}};
  for (int k = 0; const v1::Candidate& candidate : folds.candidates()) {
    const std::string name =
        candidate.has_robustness()
            ? absl::StrCat("R = ", candidate.robustness(), k++ == folds.chosen() ? " (chosen)" : "")
            : "held out";
    rows.push_back({name, MeasureText(candidate.loss().mean()),
                    MeasureText(candidate.loss().deviation()), MeasureText(candidate.worst_loss()),
                    candidate.worst_group().empty() ? "-" : candidate.worst_group()});
  }
  return rows;
}

}  // namespace dgdmax
