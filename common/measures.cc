#include "common/measures.h"

#include <cmath>

#include "absl/strings/str_format.h"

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
  if (loss == v1::LOSS_KIND_SQUARED || loss == v1::LOSS_KIND_POISSON) {
    const bool squared = loss == v1::LOSS_KIND_SQUARED;
    return {{"loss", TitleOfLoss(loss), scores.loss()},
            {"rmse", "RMSE", scores.root_mean_squared_error()},
            {"mae", "MAE", scores.mean_absolute_error()},
            {squared ? "r_squared" : "deviance_explained", squared ? "R²" : "deviance explained",
             ValueIf(scores.has_deviance_explained(), scores.deviance_explained())},
            {"mean_predicted", "mean predicted", scores.mean_predicted()},
            {"mean_observed", "mean observed", scores.mean_observed()}};
  }
  using Class = v1::ClassScores;
  std::vector<NamedMeasure> measures = {{"accuracy", "accuracy", scores.accuracy()},
                                        {"log_loss", TitleOfLoss(loss), scores.loss()}};
  const bool binary = loss == v1::LOSS_KIND_LOGISTIC;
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

std::string MeasureText(std::optional<double> value) {
  if (!value) return "-";
  const bool plain = *value == 0 || (std::abs(*value) >= 1e-4 && std::abs(*value) < 1e4);
  return plain ? absl::StrFormat("%.4f", *value) : absl::StrFormat("%.6g", *value);
}

const char* TitleOfLoss(v1::LossKind loss) {
  return loss == v1::LOSS_KIND_LOGISTIC || loss == v1::LOSS_KIND_SOFTMAX ? "log loss" : "loss";
}

}  // namespace dgdmax
