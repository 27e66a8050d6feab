#include "coordinator/output/outcome_json.h"

#include "common/measures.h"

namespace dgdmax {
namespace {

using OrderedJson = nlohmann::ordered_json;

OrderedJson NumberOrNull(bool present, double value) {
  return present ? OrderedJson(value) : OrderedJson();
}

OrderedJson ScoresToJson(const v1::Scores& scores, v1::LossKind loss) {
  OrderedJson json;
  if (!scores.name().empty()) json["name"] = scores.name();
  json["rows"] = scores.rows();
  for (const NamedMeasure& measure : MeasuresOf(scores, loss)) {
    json[measure.key] = NumberOrNull(measure.value.has_value(), measure.value.value_or(0));
  }
  if (loss != v1::LOSS_KIND_SOFTMAX) return json;
  for (const v1::ClassScores& one : scores.classes()) {
    json["classes"].push_back(
        {{"name", one.name()},
         {"mean_predicted", one.mean_predicted()},
         {"observed_rate", one.observed_rate()},
         {"sensitivity", NumberOrNull(one.has_sensitivity(), one.sensitivity())},
         {"specificity", NumberOrNull(one.has_specificity(), one.specificity())}});
  }
  return json;
}

OrderedJson WholeToJson(const v1::Scores& scores, v1::LossKind loss) {
  OrderedJson json = ScoresToJson(scores, loss);
  if (scores.classes().empty()) return json;
  json["calibration_slope"] =
      NumberOrNull(scores.has_calibration_slope(), scores.calibration_slope());
  for (const v1::CalibrationBin& bin : scores.calibration_bins()) {
    json["calibration_bins"].push_back({{"rows", bin.rows()},
                                        {"mean_predicted", bin.mean_predicted()},
                                        {"observed_rate", bin.observed_rate()}});
  }
  return json;
}

OrderedJson TestToJson(const v1::Evaluation& evaluation, v1::LossKind loss) {
  OrderedJson json = WholeToJson(evaluation.overall(), loss);
  for (const v1::Scores& site : evaluation.sites())
    json["sites"].push_back(ScoresToJson(site, loss));
  for (const v1::Scores& group : evaluation.groups())
    json["groups"].push_back(ScoresToJson(group, loss));
  if (evaluation.has_worst_site()) json["worst_site"] = ScoresToJson(evaluation.worst_site(), loss);
  if (evaluation.has_worst_group())
    json["worst_group"] = ScoresToJson(evaluation.worst_group(), loss);
  return json;
}

OrderedJson InferenceToJson(const v1::Inference& inference) {
  OrderedJson json = {
      {"deviance", inference.deviance()},
      {"residual_degrees", inference.residual_degrees()},
      {"dispersion", inference.dispersion()},
      {"reference_levels", std::vector<std::string>(inference.reference_levels().begin(),
                                                    inference.reference_levels().end())},
      {"aliased", OrderedJson::array()},
      {"separated", OrderedJson::array()}};
  for (const v1::Coefficient& row : inference.coefficients()) {
    if (row.state() == v1::Coefficient::ESTIMATED) continue;
    json[row.state() == v1::Coefficient::ALIASED ? "aliased" : "separated"].push_back(
        row.class_name().empty() ? row.term() : row.class_name() + ": " + row.term());
  }
  return json;
}

OrderedJson SpreadToJson(const v1::Spread& spread) {
  return {{"mean", spread.mean()}, {"std", spread.deviation()}};
}

OrderedJson FoldsToJson(const v1::CrossValidation& folds) {
  OrderedJson json = {{"folds", folds.folds()}};
  for (const v1::Spread& spread : folds.scores()) json[spread.key()] = SpreadToJson(spread);
  for (int k = 0; const v1::Candidate& candidate : folds.candidates()) {
    OrderedJson entry = {{"worst_group_loss", candidate.worst_loss()}};
    if (!candidate.worst_group().empty()) entry["worst_group"] = candidate.worst_group();
    if (k++ == folds.chosen()) {
      json.update(entry);
      if (candidate.has_robustness()) json["chosen_robustness"] = candidate.robustness();
    }
    if (!candidate.has_robustness()) continue;
    entry["robustness"] = candidate.robustness();
    entry["loss"] = SpreadToJson(candidate.loss());
    json["candidates"].push_back(entry);
  }
  return json;
}

}  // namespace

void AddOutcomeToJson(const v1::Outcome& outcome, OrderedJson& result) {
  const v1::Evaluation& evaluation = outcome.evaluation();
  const v1::LossKind loss = outcome.model().schema().loss();
  for (const v1::Figure& figure : outcome.figures())
    result["figures"][figure.name()] = figure.value();
  for (const std::string& warning : outcome.warnings()) result["warnings"].push_back(warning);
  for (const v1::GroupResult& group : outcome.groups()) {
    result["groups"].push_back({{"name", group.name()},
                                {"rows", group.rows()},
                                {"loss", group.loss()},
                                {"weight", group.weight()}});
    if (group.has_baseline()) result["groups"].back()["baseline"] = group.baseline();
  }
  if (evaluation.has_training()) result["training"] = WholeToJson(evaluation.training(), loss);
  if (evaluation.has_overall()) result["test"] = TestToJson(evaluation, loss);
  if (outcome.has_cross_validation())
    result["cross_validation"] = FoldsToJson(outcome.cross_validation());
  if (outcome.has_inference()) result["inference"] = InferenceToJson(outcome.inference());
  for (const v1::NamedWeight& weight : evaluation.largest_weights()) {
    result["largest_weights"].push_back({{"name", weight.name()}, {"weight", weight.weight()}});
  }
}

}  // namespace dgdmax
