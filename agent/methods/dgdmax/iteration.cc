#include "agent/methods/dgdmax/iteration.h"

#include "agent/kernels/vectors.h"

namespace dgdmax {

Iteration::Iteration(Problem& problem, Network& network)
    : problem_(problem),
      network_(network),
      primal_(problem.primal_size()),
      own_(2 * primal_ + problem.dual_size()),
      gradient_(primal_),
      shift_(problem.dual_size()),
      mixed_(2 * primal_) {}

absl::Status Iteration::Descend(ConstSpan steps, double sigma) {
  // lambda~ is linear in lambda, so the agents exchange lambda's change and need not keep lambda.
  RETURN_IF_ERROR(network_.MixAndShift(own_, mixed_, sigma, shift_));
  Copy(ConstSpan(mixed_).first(primal_), x());
  SubtractProduct(steps, tracker(), x());
  problem_.g().ApplyScaled(steps, x());
  Subtract(ConstSpan(mixed_).last(primal_), gradient_, tracker());
  return absl::OkStatus();
}

absl::Status Iteration::MaximizeAndTrack(double delta) {
  RETURN_IF_ERROR(problem_.Maximize(x(), shift_, delta, y(), gradient_).status());
  AddScaled(1, gradient_, tracker());
  return absl::OkStatus();
}

void Iteration::VisitState(StateVisitor& visitor) {
  visitor.Visit("x_v_y", own_);
  visitor.Visit("gradient", gradient_);
  visitor.Visit("shift", shift_);
}

}  // namespace dgdmax
