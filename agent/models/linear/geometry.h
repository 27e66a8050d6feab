#pragma once

#include "agent/models/linear/adversary.h"
#include "common/base/linear_fit.h"

namespace dgdmax {

// How large the features are, over all agents' rows.
struct FeatureScales {
  // The mean row, or empty.
  Vector centre;
  // Each feature's mean square about the centre.
  Vector spread;
  std::optional<double> largest_squared_norm;

  Vector MeanSquares() const { return centre.size() == 0 ? spread : spread + centre.cwiseAbs2(); }
};

// Collective. Refuses values whose squares might overflow.
absl::StatusOr<FeatureScales> MeasureFeatures(const Dataset& rows, bool with_centre,
                                              bool with_largest_norm, Network& network);

// The model without weights that a fit starts from, and the size of its losses.
struct LossOrigin {
  double intercept = 0;
  LossScale scale;
};

// Collective, for losses whose size depends on the labels or the offsets. `rows` are those of
// `losses`, and need no features.
absl::StatusOr<LossOrigin> MeasureOrigin(const Loss& loss, const Dataset& rows, RowLosses& losses,
                                         Network& network);

// Estimates of each coordinate's curvature, by which steps are scaled.
struct StepScales {
  // For the methods of first order, and for those that send matrices.
  Vector metric;
  Vector curvatures;
};
StepScales ChooseStepScales(const LinearLayout& layout, const FeatureScales& features,
                            const Adversary::Traits& traits, double penalty_curvature,
                            bool g_is_separable);

// Where the model starts, and the units in which its gradient is judged.
Coordinates ChooseCoordinates(const LinearFit& fit, const LinearLayout& layout,
                              const FeatureScales& features, const LossOrigin& origin,
                              const Vector& curvatures);

}  // namespace dgdmax
