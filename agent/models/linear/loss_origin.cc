#include "agent/models/linear/loss_origin.h"

namespace dgdmax {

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
    RETURN_IF_ERROR(At("the losses at the start", network.Sum(Purpose::kLabelMoments, sums)));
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

}  // namespace dgdmax
