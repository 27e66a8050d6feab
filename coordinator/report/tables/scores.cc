#include "coordinator/report/tables/subjects.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/base/loss_facts.h"

namespace dgdmax {
namespace {

using PartScores = google::protobuf::RepeatedPtrField<v1::Scores>;

constexpr int kMostPartsInOverview = 10;

double KnownIf(bool known, double value) { return known ? value : NAN; }

void AddScoreRow(const std::string& name, const v1::Scores& scores, v1::LossKind loss,
                 ResultTable& table) {
  table.NewRow();
  if (!name.empty() || table.shape != JsonShape::kRecord) table.Add({"name", ""}, name);
  table.Add({"rows", "rows"}, scores.rows());
  for (const NamedMeasure& measure : MeasuresOf(scores, loss)) {
    table.Add({measure.key, measure.in_table ? std::optional(measure.title) : std::nullopt},
              measure.value.value_or(NAN));
  }
}

void AddClassRow(const std::string& name, const v1::ClassScores& one, ResultTable& table) {
  table.NewRow()
      .Add({"name", ""}, name)
      .Add({"mean_predicted", "mean predicted"}, one.mean_predicted())
      .Add({"observed_rate", "observed rate"}, one.observed_rate())
      .Add({"sensitivity", "sensitivity"}, KnownIf(one.has_sensitivity(), one.sensitivity()))
      .Add({"specificity", "specificity"}, KnownIf(one.has_specificity(), one.specificity()));
}

void AddClassesTable(const std::string& member, const v1::Scores& scores, v1::LossKind loss,
                     ResultTables& tables) {
  if (!FactsOf(loss).has_score_per_class()) return;
  ResultTable& table = tables.emplace_back(ResultTable{.member = member + "/classes"});
  for (const v1::ClassScores& one : scores.classes()) AddClassRow(one.name(), one, table);
}

void AddScoreRecord(const std::string& name, const std::string& member, const v1::Scores& scores,
                    v1::LossKind loss, ResultTables& tables) {
  tables.push_back({.name = name, .member = member, .shape = JsonShape::kRecord});
  AddScoreRow(scores.name(), scores, loss, tables.back());
  AddClassesTable(member, scores, loss, tables);
}

void AddCalibrationBins(const std::string& name, const v1::Scores& scores, ResultTables& tables) {
  if (scores.classes().empty()) return;
  tables.push_back({.member = "/" + name, .shape = JsonShape::kRecord});
  tables.back().NewRow().Add({"calibration_slope"},
                             KnownIf(scores.has_calibration_slope(), scores.calibration_slope()));
  tables.push_back({.name = name + "_calibration", .member = "/" + name + "/calibration_bins"});
  for (const v1::CalibrationBin& bin : scores.calibration_bins()) {
    tables.back()
        .NewRow()
        .Add({"rows"}, bin.rows())
        .Add({"mean_predicted"}, bin.mean_predicted())
        .Add({"observed_rate"}, bin.observed_rate());
  }
}

// `kind` is "site" or "group".
void AddPartsTable(const std::string& kind, const PartScores& parts, v1::LossKind loss,
                   ResultTables& tables) {
  ResultTable table = {.name = "test_" + kind + "s", .member = "/test/" + kind + "s"};
  if (parts.size() > kMostPartsInOverview)
    table.page = {"Test scores by " + kind, "The worst come first.", 25};
  for (const v1::Scores& part : parts) {
    AddScoreRow(part.name(), part, loss, table);
    table.ranking.push_back(part.loss());
  }
  tables.push_back(table);
  for (int k = 0; k < parts.size(); ++k)
    AddClassesTable(absl::StrCat(table.member, "/", k), parts[k], loss, tables);
}

}  // namespace

std::vector<std::pair<std::string, const v1::Scores*>> WholeScores(
    const v1::Evaluation& evaluation) {
  std::vector<std::pair<std::string, const v1::Scores*>> wholes;
  if (evaluation.has_training()) wholes.emplace_back("training", &evaluation.training());
  if (evaluation.has_overall()) wholes.emplace_back("test", &evaluation.overall());
  return wholes;
}

void AddScoreTables(const v1::Evaluation& evaluation, v1::LossKind loss, ResultTables& tables) {
  ResultTable wholes = {.summary = {evaluation.has_overall() ? "" : "Scores"}, .page = {"Scores"}};
  for (const auto& [name, scores] : WholeScores(evaluation)) {
    AddScoreRow(name, *scores, loss, wholes);
    AddScoreRecord(name, "/" + name, *scores, loss, tables);
    AddCalibrationBins(name, *scores, tables);
  }
  tables.push_back(std::move(wholes));
  AddPartsTable("site", evaluation.sites(), loss, tables);
  AddPartsTable("group", evaluation.groups(), loss, tables);
  if (evaluation.has_worst_site())
    AddScoreRecord("", "/test/worst_site", evaluation.worst_site(), loss, tables);
  if (evaluation.has_worst_group())
    AddScoreRecord("", "/test/worst_group", evaluation.worst_group(), loss, tables);
}

ResultTable TestOverviewTable(const v1::Evaluation& evaluation, v1::LossKind loss) {
  ResultTable table = {.summary = {"Test scores"}, .page = {"Test scores"}};
  if (!evaluation.has_overall()) return table;
  AddScoreRow("overall", evaluation.overall(), loss, table);
  const auto add = [&](const std::string& kind, const PartScores& parts, const v1::Scores& worst) {
    if (parts.size() == 1 && parts[0].rows() == evaluation.overall().rows()) return;
    if (parts.size() <= kMostPartsInOverview) {
      for (const v1::Scores& part : parts) AddScoreRow(part.name(), part, loss, table);
    }
    if (parts.size() > 1) AddScoreRow("worst " + kind + ": " + worst.name(), worst, loss, table);
  };
  add("site", evaluation.sites(), evaluation.worst_site());
  add("group", evaluation.groups(), evaluation.worst_group());
  return table;
}

ResultTable CalibrationTable(const v1::Evaluation& evaluation, v1::LossKind loss) {
  constexpr int kMostClasses = 20;
  ResultTable table = {
      .summary = {"Probabilities"},
      .page = {
          "Calibration",
          absl::StrCat("Each dot stands for rows with about the same probability of the ",
                       FactsOf(loss).has_two_classes() ? "positive" : "predicted", " class.")}};
  Chart chart{
      .x_label = "mean predicted probability", .y_label = "observed rate", .logarithmic = false};
  double highest = 0;
  for (const auto& [name, scores] : WholeScores(evaluation)) {
    const Cell slope = KnownIf(scores->has_calibration_slope(), scores->calibration_slope());
    for (int k = 0; k < std::min(scores->classes_size(), kMostClasses); ++k) {
      const v1::ClassScores& one = scores->classes(k);
      AddClassRow(scores->classes_size() > 1 ? name + ": " + one.name() : name, one, table);
      table.Add({"", "calibration slope"}, k == 0 ? slope : Cell());
    }
    chart.curves.push_back({.name = name, .dotted = true});
    for (const v1::CalibrationBin& bin : scores->calibration_bins()) {
      chart.curves.back().points.emplace_back(bin.mean_predicted(), bin.observed_rate());
      highest = std::max({highest, bin.mean_predicted(), bin.observed_rate()});
    }
  }
  chart.curves.push_back({"honest probabilities", {{0, 0}, {highest, highest}}});
  table.chart = std::move(chart);
  return table;
}

}  // namespace dgdmax
