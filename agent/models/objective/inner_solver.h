#pragma once

#include <optional>

#include "absl/functional/function_ref.h"
#include "agent/problem/prox.h"

namespace dgdmax {

// Writes the gradient at y of a smooth, strongly concave function.
using ConcaveGradient = absl::FunctionRef<absl::Status(VectorIn y, VectorRef gradient)>;

// The paper's inner solver: accelerated proximal gradient with backtracking and restarts. It asks
// for gradients inside the domain of h only, and carries nothing from one call to the next.
class InnerSolver {
 public:
  // `smoothness` is L_y or a first guess of it. With `mu`, the momentum is the paper's constant.
  InnerSolver(size_t size, double smoothness, std::optional<double> mu);

  // Moves y until dist(0, subdifferential of f - h - <shift, .>) <= delta, or until the precision
  // of the gradient allows no more.
  absl::Status Maximize(ConcaveGradient gradient, Prox& h, VectorIn shift, double delta,
                        VectorRef y);

 private:
  struct StepResult {
    // The norm of one element of the subdifferential, which bounds the distance.
    double residual;
    // The size of the terms that the residual is a difference of.
    double scale;
    // The curvature met along the step, over the curvature assumed.
    double strain;
  };

  absl::StatusOr<StepResult> Step(ConcaveGradient gradient, Prox& h, VectorIn shift,
                                  double smoothness);
  // Accepts `next_` as the new y, and sets the point that the following step starts from.
  absl::Status Extrapolate(ConcaveGradient gradient, Prox& h, double momentum, VectorRef y);

  double Momentum(double smoothness, int steps_since_restart) const;

  double first_smoothness_;
  std::optional<double> mu_;
  Vector from_;
  Vector from_gradient_;
  Vector next_;
  Vector next_gradient_;
};

struct CurvatureRange {
  double smallest;
  double largest;
};

// Estimates the concavity near the point of h's domain that is nearest to zero. The true range can
// only be wider. Empty where the domain is a single point.
absl::StatusOr<std::optional<CurvatureRange>> ProbeConcavity(ConcaveGradient gradient, Prox& h,
                                                             size_t size);

}  // namespace dgdmax
