#include "agent/models/linear/geometry.h"

namespace dgdmax {

StepScales ChooseStepScales(const LinearLayout& layout, const FeatureScales& features,
                            const Adversary::Traits& traits, double penalty_curvature,
                            bool g_is_separable) {
  // Along directions in which features cancel, V_x is the only curvature, and it is equal for all
  // weights. Overstating it keeps those directions' eigenvalues together, which L-BFGS rewards.
  constexpr double kPenaltyEmphasis = 12;
  Vector metric = Vector::Constant(layout.size() + traits.shape.primal, traits.curvature);
  metric.segment(layout.weights(), layout.outputs * layout.sites) /=
      std::max<double>(layout.sites, 1);
  metric.tail(traits.shape.primal).setConstant(traits.own_curvature);
  Vector curvatures = metric;
  const Vector spread = features.spread.replicate(layout.outputs, 1);
  curvatures.head(spread.size()) = traits.curvature * spread.array() + penalty_curvature;
  auto of_weights = metric.head(spread.size()).array();
  of_weights = traits.curvature * spread.array() + kPenaltyEmphasis * penalty_curvature;
  if (!g_is_separable) of_weights.setConstant(of_weights.mean());
  // Nothing depends on the weight of an empty feature without a penalty, so any scale will do.
  for (Vector* scales : {&metric, &curvatures})
    *scales = (scales->array() < 1e-250).select(1, *scales);
  return {std::move(metric), std::move(curvatures)};
}

Coordinates ChooseCoordinates(const LinearFit& fit, const LinearLayout& layout,
                              const FeatureScales& features, const LossOrigin& origin,
                              const Vector& curvatures) {
  const auto [intercept, scale] = origin;
  Coordinates coordinates = {.layout = layout};
  // A random start keeps the scores near 1 on unscaled features.
  coordinates.random_divisors =
      features.MeanSquares().cwiseSqrt().cwiseMax(1).replicate(layout.outputs, 1);
  if (layout.has_intercept) coordinates.centre = features.centre;
  if (layout.has_intercept && intercept != 0) {
    coordinates.origin.setZero(layout.size()).tail(layout.outputs).setConstant(intercept);
  }
  // Residuals far below the scores are rounding.
  constexpr double kLeastRelativeLoss = 1e-10;
  const double squared_unit =
      std::max(2 * scale.loss, kLeastRelativeLoss * scale.curvature * intercept * intercept);
  if (!(squared_unit > 0)) return coordinates;
  if (fit.infers) {
    // A feature far from 0, such as a time, leaves that much more rounding in every score.
    constexpr double kHarmlessRatio = 1e4;
    const Eigen::ArrayXd spread = features.spread.array();
    const Eigen::ArrayXd ratios =
        (spread > 0).select((features.MeanSquares().array() / spread).sqrt(), 0);
    const double rounding = std::clamp(ratios.size() == 0 ? 0 : ratios.maxCoeff() / kHarmlessRatio,
                                       1.0, kHarmlessRatio);
    coordinates.gradient_units = rounding * (squared_unit * curvatures).cwiseSqrt();
  } else if (!fit.loss().has_classes()) {
    coordinates.least_scale = std::min(1.0, std::sqrt(squared_unit));
  }
  return coordinates;
}

}  // namespace dgdmax
