#pragma once

#include <cmath>

#include "agent/kernels/vector.h"

namespace dgdmax {

// Means over the rows at the start: of the loss, of its second derivative in a score, and of the
// square of its first.
struct LossScale {
  double loss = 0;
  double curvature = 0;
  double squared_slope = 0;

  // About the second derivative of p in a mean row's score, against an adversary of this R.
  double CurvatureAt(double robustness) const { return curvature + robustness * squared_slope; }
};

// What a row costs, as a function of its scores. A matrix has a column for each of a row's scores.
struct Loss {
  // Writes each row's loss, and replaces its scores by the derivatives in them.
  void (*evaluate)(MatrixRef scores, VectorIn targets, VectorRef losses);
  // Writes the second derivatives in the scores k and l, from the first ones.
  void (*curvatures)(MatrixIn slopes, VectorIn targets, Index k, Index l, VectorRef curvatures);
  // Where the label is a number, the score that predicts this mean.
  double (*link)(double mean) = nullptr;
  // Whether the mean prediction is the mean curvature, as under a log link.
  bool curves_by_prediction = false;
  // Bounds on the norms of the second and the first derivatives.
  double largest_curvature = HUGE_VAL;
  double largest_slope = HUGE_VAL;
  // At a score of 0, if that does not depend on the rows.
  LossScale at_zero = {};
  // How many classes have a score that is fixed at 0.
  Index references = 0;
};

}  // namespace dgdmax
