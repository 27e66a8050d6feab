#include "common/measures.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "common/base/loss_facts.h"

namespace dgdmax {
namespace {

std::optional<double> ValueIf(bool present, double value) {
  return present ? std::optional(value) : std::nullopt;
}

std::optional<double> MeanOverClasses(const v1::Scores& scores,
                                      bool (v1::ClassScores::*has)() const,
                                      double (v1::ClassScores::*get)() const) {
  double sum = 0;
  int count = 0;
  for (const v1::ClassScores& one : scores.classes()) {
    sum += (one.*get)();
    count += (one.*has)() ? 1 : 0;
  }
  return ValueIf(count > 0, sum / count);
}

}  // namespace

std::vector<NamedMeasure> MeasuresOf(const v1::Scores& scores, v1::LossKind loss) {
  const LossFacts& facts = FactsOf(loss);
  if (!facts.has_classes()) {
    return {{"loss", facts.title, scores.loss()},
            {"rmse", "RMSE", scores.root_mean_squared_error()},
            {"mae", "MAE", scores.mean_absolute_error()},
            {facts.explained_key, facts.explained_title,
             ValueIf(scores.has_deviance_explained(), scores.deviance_explained())},
            {"mean_predicted", "mean predicted", scores.mean_predicted()},
            {"mean_observed", "mean observed", scores.mean_observed()}};
  }
  using Class = v1::ClassScores;
  std::vector<NamedMeasure> measures = {{"accuracy", "accuracy", scores.accuracy()},
                                        {"log_loss", facts.title, scores.loss()}};
  const bool binary = facts.has_two_classes();
  if (binary) measures.push_back({"auc", "AUC", ValueIf(scores.has_auc(), scores.auc())});
  measures.push_back({"sensitivity", "sensitivity",
                      MeanOverClasses(scores, &Class::has_sensitivity, &Class::sensitivity)});
  measures.push_back({"specificity", "specificity",
                      MeanOverClasses(scores, &Class::has_specificity, &Class::specificity)});
  if (!binary) return measures;
  const bool known = !scores.classes().empty();
  const Class& positive = known ? scores.classes(0) : Class::default_instance();
  measures.push_back(
      {"mean_predicted", "mean predicted", ValueIf(known, positive.mean_predicted()), false});
  measures.push_back(
      {"observed_rate", "observed rate", ValueIf(known, positive.observed_rate()), false});
  return measures;
}

std::string MeasureText(double value) {
  if (std::isnan(value)) return "-";
  const bool plain = value == 0 || (std::abs(value) >= 1e-4 && std::abs(value) < 1e4);
  return plain ? absl::StrFormat("%.4f", value) : absl::StrFormat("%.6g", value);
}

}  // namespace dgdmax
