#pragma once

#include <algorithm>

#include "agent/kernels/elementary.h"
#include "agent/models/linear/adversaries/weight_rule.h"

namespace dgdmax {

// Finds the tau at which sum(y) = 1, which falls as tau rises. It is Newton's method, which needs
// no help where that sum is convex. Under a cap it is not, and bisection steps in.
class MultiplierSearch {
 public:
  explicit MultiplierSearch(const WeightRule& rule) : rule_(rule) {}

  // How far to move tau, from sums over all cells at the present one: of y - 1/N, of
  // WeightRule::Slopes and of loss - tau.
  double Step(double surplus, double slope, double excess) {
    const double newton = surplus * rule_.beta_y() / slope;
    // Without a cap, the mean loss is never above the right tau.
    const double to_mean = excess / rule_.cells();
    if (rule_.kind() == v1::UNCERTAINTY_CVAR) return Bracketed(surplus, newton, to_mean);
    if (rule_.kind() == v1::UNCERTAINTY_CHI_SQUARE) return slope > 0 ? newton : to_mean;
    // The logarithm is exact unless a weight is on the tangent, and then both fall short.
    constexpr double kLeastSum = 1e-10;
    if (!(1 + surplus > kLeastSum)) return to_mean;
    return std::abs(surplus) < 1e-8 ? newton
                                    : std::max(newton, Logarithm(1 + surplus) / rule_.robustness());
  }

 private:
  double Bracketed(double surplus, double newton, double to_mean) {
    (surplus > 0 ? below_ : above_) = 0;
    const bool slow = std::abs(surplus) > last_surplus_ / 2;
    last_surplus_ = std::abs(surplus);
    double step = newton;
    if (std::isfinite(above_ - below_)) {
      if (slow || !(below_ < step && step < above_)) step = (below_ + above_) / 2;
    } else {
      // Where few weights move, Newton's step says little.
      reach_ = std::max({2 * reach_, std::abs(to_mean), 1 / rule_.robustness(), 0.25});
      if (!(std::abs(step) < reach_)) step = std::copysign(reach_, surplus);
    }
    below_ -= step;
    above_ -= step;
    return step;
  }

  const WeightRule& rule_;
  // The right tau lies between these, less the present one.
  double below_ = -HUGE_VAL;
  double above_ = HUGE_VAL;
  double last_surplus_ = HUGE_VAL;
  double reach_ = 0;
};

}  // namespace dgdmax
