#include "agent/models/linear/geometry.h"

#include <algorithm>
#include <cmath>

namespace dgdmax {

absl::StatusOr<FeatureScales> MeasureFeatures(const Dataset& rows, bool with_centre,
                                              bool with_largest_norm, Network& network) {
  const auto huge = std::ranges::find_if(rows.values, [](double v) { return std::abs(v) > 1e100; });
  if (huge != rows.values.end()) {
    return BadInput("feature number ", rows.columns[huge - rows.values.begin()] + 1,
                    " has a value beyond 1e100, which is too large to train on: rescale it");
  }
  const double share = 1 / static_cast<double>(rows.total_rows);
  Vector mean = Vector::Zero(rows.features);
  if (with_centre) {
    SumByIndex(rows.columns, rows.values, Numbers(mean));
    RETURN_IF_ERROR(network.Sum(Purpose::kColumnMoments, mean));
    mean *= share;
  }
  Vector spread(rows.features);
  SumSquaredDeviations(rows, Numbers(mean), Numbers(spread));
  RETURN_IF_ERROR(network.Sum(Purpose::kColumnMoments, spread));
  spread *= share;
  // A constant feature's gradient is rounding noise, which a tiny metric would magnify.
  const auto squared_mean = mean.array().square();
  FeatureScales scales{.spread =
                           (spread.array() <= 1e-22 * squared_mean).select(squared_mean, spread)};
  if (with_centre) scales.centre = mean;
  if (!with_largest_norm) return scales;

  double& largest = scales.largest_squared_norm.emplace(0);
  for (int64_t row = 0; row < rows.rows(); ++row) {
    const int64_t first = rows.row_starts[row];
    const auto values = AsConstVector(rows.values).segment(first, rows.row_starts[row + 1] - first);
    largest = std::max(largest, values.squaredNorm());
  }
  RETURN_IF_ERROR(network.Max(Purpose::kLargestRow, largest));
  return scales;
}

absl::StatusOr<LossOrigin> MeasureOrigin(const Loss& loss, const Dataset& rows, RowLosses& losses,
                                         Network& network) {
  double label = 0;
  double offset = 0;
  for (Index row = 0; row < losses.rows(); ++row) {
    if (loss.link != nullptr) label += rows.CountOf(row) * rows.targets[row];
    if (!rows.offsets.empty()) offset += rows.CountOf(row) * rows.offsets[row];
  }
  Eigen::Vector2d means = {label, offset};
  RETURN_IF_ERROR(network.Sum(Purpose::kLabelMoments, means));
  means /= rows.TotalCount();
  double intercept = (loss.link == nullptr ? 0 : loss.link(means[0])) - means[1];

  const LinearLayout& layout = losses.predictor().layout();
  Vector x = Vector::Zero(layout.size());
  Eigen::Vector3d sums;
  const auto measure = [&] {
    if (layout.has_intercept) x.tail(layout.outputs).setConstant(intercept);
    sums = losses.SumScales(x);
    RETURN_IF_ERROR(At("the losses at the start", network.Sum(Purpose::kStartingLosses, sums)));
    sums /= rows.TotalCount();
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(measure());
  // Offsets that are spread out put the mean prediction far above the mean label.
  if (loss.curves_by_prediction && layout.has_intercept && sums[1] > 1.001 * means[0]) {
    intercept += loss.link(means[0]) - loss.link(sums[1]);
    RETURN_IF_ERROR(measure());
  }
  return LossOrigin{intercept, {sums[0], sums[1], sums[2]}};
}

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
