#include "agent/methods/settings.h"

namespace dgdmax {

bool HasFixedSteps(const v1::MethodOptions& options) {
  return options.has_eta_x() || options.steps() == v1::STEPS_THEORY;
}

// At 0 all rows of a classifier have one loss, so a strong adversary is little trouble from there.
bool RunsInStages(const v1::MethodOptions& options, const Problem& problem) {
  const bool far = options.start() != v1::START_ZERO || problem.starts_far();
  return !HasFixedSteps(options) && far && problem.stages() > 0;
}

ProblemConstants ResolveConstants(const v1::MethodOptions& options, const Problem& problem) {
  ProblemConstants constants = problem.constants();
  if (options.has_lipschitz()) constants.lipschitz = options.lipschitz();
  if (options.has_mu()) constants.mu = options.mu();
  return constants;
}

absl::StatusOr<double> FirstInnerTolerance(const MethodSetting& setting) {
  if (setting.options.inner_schedule() != v1::INNER_SCHEDULE_PAPER) return 0.0;
  const ProblemConstants constants = ResolveConstants(setting.options, setting.problem);
  if (!constants.lipschitz || !constants.mu) {
    return BadInput("--inner-schedule paper needs ", constants.lipschitz ? "--mu" : "--lipschitz",
                    ", which this problem does not supply");
  }
  const double kappa = *constants.lipschitz / *constants.mu;
  const double gap = 1 - setting.network.mixing().rho();
  return gap * gap / (8 * kappa);
}

}  // namespace dgdmax
