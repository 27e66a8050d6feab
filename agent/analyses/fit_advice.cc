#include "agent/analyses/fit_advice.h"

#include "absl/strings/str_format.h"

namespace dgdmax {
namespace {

constexpr double kLargeLoss = 100;

// The default R ignores the unit of a label that is a number.
bool HasDefaultRobustnessForNumbers(const LinearFit& fit) {
  return !fit.loss().has_classes() && !fit.settings.has_robustness() &&
         !fit.settings.has_beta_y() && !fit.settings.choose_robustness();
}

std::string AdviceOnRobustness(double loss) {
  return absl::StrFormat(
      "R multiplies the losses, which are about %.2g at the start, so the default of 1 may put "
      "all weight on the worst few; try --robustness %.1g or less, or --choose-robustness",
      loss, 0.1 / loss);
}

}  // namespace

void WarnBeforeFit(const LinearFit& fit, const LinearModel& model, v1::DataSummary* summary) {
  const double loss = model.loss_scale().loss;
  if (HasDefaultRobustnessForNumbers(fit) && loss > kLargeLoss)
    summary->add_warnings(AdviceOnRobustness(loss));
}

void WarnAfterFit(const LinearFit& fit, LinearModel& model, v1::Outcome* outcome) {
  const v1::Scores& training = outcome->evaluation().training();
  const bool penalized = fit.settings.alpha() * fit.settings.beta_x() > 0 || !model.g().is_zero();
  if (!fit.infers && !fit.ranks() && !penalized && training.accuracy() >= 1) {
    outcome->add_warnings(
        "the classes are separable, so without a penalty there is no best model: the weights grow "
        "for as long as the run goes on, and the probabilities mean nothing; see --prox-g "
        "squared-l2:C");
  }
  const double loss = model.loss_scale().loss;
  if (HasDefaultRobustnessForNumbers(fit) && loss <= kLargeLoss &&
      training.deviance_explained() <= -0.1) {
    outcome->add_warnings("the model predicts its training rows worse than their mean does. " +
                          AdviceOnRobustness(loss));
  }
}

}  // namespace dgdmax
