#pragma once

#include "agent/problem/prox.h"

namespace dgdmax {

// The paper's V_x = beta sum of alpha w^2 / (1 + alpha w^2), on the weights that x starts with.
class NonconvexPenalty {
 public:
  NonconvexPenalty(double alpha, double beta, Index weights)
      : alpha_(alpha), beta_(beta), curvature_(2 * alpha * beta), damping_(weights) {}

  // At 0, where it is largest.
  double curvature() const { return curvature_; }

  // Whether to stand in for it with the ridge that has the same curvature at 0.
  void ActAsRidge(bool ridge) { as_ridge_ = ridge; }

  // Returns the value, and adds the gradient.
  double Add(VectorIn x, VectorRef gradient) {
    if (curvature_ == 0) return 0;
    if (as_ridge_) return Ridge{curvature_, damping_.size()}.Add(x, gradient);
    const auto w = x.head(damping_.size()).array();
    damping_ = (1 + alpha_ * w * w).inverse();
    gradient.head(w.size()).array() += curvature_ * w * damping_ * damping_;
    return beta_ * (alpha_ * w * w * damping_).sum();
  }

  // As SecondOrder::AddPenaltyCurvature. It is concave in w^2, so its tangent there lies above it.
  void AddCurvature(VectorIn x, bool convex, VectorRef diagonal) const {
    const double alpha = as_ridge_ ? 0 : alpha_;
    const auto damping = (1 + alpha * x.head(damping_.size()).array().square()).inverse();
    const double bend = convex ? 0 : 4;
    diagonal.head(damping_.size()).array() +=
        curvature_ * damping.square() * (1 - bend * (1 - damping));
  }

 private:
  const double alpha_;
  const double beta_;
  const double curvature_;
  bool as_ridge_ = false;
  Eigen::ArrayXd damping_;
};

}  // namespace dgdmax
