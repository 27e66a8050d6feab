#pragma once

#include "agent/models/linear/adversary.h"
#include "agent/models/linear/feature_scales.h"
#include "agent/models/linear/loss_origin.h"
#include "common/base/linear_fit.h"

namespace dgdmax {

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
