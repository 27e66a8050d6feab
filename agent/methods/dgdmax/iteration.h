#pragma once

#include <vector>

#include "agent/methods/method.h"
#include "agent/net/network.h"
#include "agent/problems/problem.h"

namespace dgdmax {

// One agent's variables in the paper's Algorithm 1, and the two halves of its loop.
//
// The multiplier appears only as the shift u = (L sqrt(m) / 2) lambda~, whose step is
// sigma = L^2 eta_lambda / 4.
class Iteration {
 public:
  static constexpr int kPrimalVectors = 5;
  static constexpr int kDualVectors = 2;

  Iteration(Problem& problem, Network& network);

  // Lines 5 and 6, with a step for each coordinate of x: two exchanges, or one if the dual is
  // local.
  absl::Status Descend(ConstSpan steps, double sigma);

  // Lines 7 and 8, after Descend or at the start.
  absl::Status MaximizeAndTrack(double delta);

  Span x() { return Span(own_).first(primal_); }
  Span tracker() { return Span(own_).subspan(primal_, primal_); }
  Span y() { return Span(own_).subspan(2 * primal_); }
  Span gradient() { return gradient_; }
  Span shift() { return shift_; }
  ConstSpan x() const { return ConstSpan(own_).first(primal_); }
  ConstSpan y() const { return ConstSpan(own_).subspan(2 * primal_); }
  ConstSpan shift() const { return shift_; }

  void VisitState(StateVisitor& visitor);

 private:
  Problem& problem_;
  Network& network_;
  const size_t primal_;
  // x, v and y side by side, as they are sent. After Descend, v lacks the new gradient.
  std::vector<double> own_;
  std::vector<double> gradient_;
  std::vector<double> shift_;

  std::vector<double> mixed_;
};

}  // namespace dgdmax
