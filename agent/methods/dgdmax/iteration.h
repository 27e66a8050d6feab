#pragma once

#include "agent/methods/method.h"

namespace dgdmax {

// One agent's variables in the paper's Algorithm 1, and the two halves of its loop.
//
// The multiplier appears only as the shift u = (L sqrt(m) / 2) lambda~, whose step is
// sigma = L^2 eta_lambda / 4.
class Iteration {
 public:
  Iteration(Problem& problem, Network& network);

  // Lines 5 and 6, with a step for each coordinate of x: two exchanges, or one if the dual is
  // local.
  absl::Status Descend(VectorIn steps, double sigma);

  // Lines 7 and 8, after Descend or at the start.
  absl::Status MaximizeAndTrack(double delta);

  VectorRef x() { return own_.head(primal_); }
  VectorRef tracker() { return own_.segment(primal_, primal_); }
  VectorRef y() { return own_.tail(shift_.size()); }
  VectorRef gradient() { return gradient_; }
  VectorRef shift() { return shift_; }
  ConstVectorRef x() const { return own_.head(primal_); }
  ConstVectorRef y() const { return own_.tail(shift_.size()); }
  ConstVectorRef shift() const { return shift_; }

  void VisitState(StateVisitor& visitor);

 private:
  Problem& problem_;
  Network& network_;
  const Index primal_;
  // x, v and y side by side, as they are sent. After Descend, v lacks the new gradient.
  Vector own_;
  Vector gradient_;
  Vector shift_;
  Vector mixed_;
};

// A method whose iterates are those of an Iteration.
class IteratingMethod : public Method {
 public:
  IteratingMethod(double first_delta, Problem& problem, Network& network)
      : iteration_(problem, network), first_delta_(first_delta) {}

  ConstVectorRef x() const override { return iteration_.x(); }
  bool has_multiplier() const override { return true; }
  ConstVectorRef y() const override { return iteration_.y(); }
  ConstVectorRef shift() const override { return iteration_.shift(); }

 protected:
  // The paper's delta_t: how exactly y is maximised in round t.
  double Delta(int64_t round) const { return first_delta_ / static_cast<double>(1 + round); }

  Iteration iteration_;
  const double first_delta_;
};

}  // namespace dgdmax
