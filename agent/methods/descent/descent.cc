#include "agent/methods/descent/descent.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "agent/kernels/vectors.h"

namespace dgdmax {

Descent::Descent(const Shape& shape, Prox& g, Network* network)
    : primal_(shape.primal),
      g_(g),
      network_(network),
      steps_(shape.size, 1.0),
      point_(shape.size),
      gradient_(shape.size),
      residual_(shape.size),
      direction_(shape.size),
      trial_(shape.size),
      search_(shape.flatness),
      memory_(shape.size, shape.depth, shape.scale_kept, network),
      trial_residual_(shape.size),
      scratch_(shape.size) {
  if (smooth() || !g.separable()) return;
  // The proximal operator sends points near a kink to it.
  const Span near_zero = Span(scratch_).first(primal_);
  Fill(-1e-100, near_zero);
  g.Apply(1, near_zero);
  while (kinked_ < primal_ && near_zero[kinked_] == 0) ++kinked_;
}

void Descent::SetSteps(ConstSpan steps) {
  Copy(steps, steps_);
  FindResidual(point_, gradient_, residual_);
  memory_.Clear();
}

// (point - prox(point - steps gradient)) / steps, which is the gradient where g is zero.
void Descent::FindResidual(ConstSpan point, ConstSpan gradient, Span residual) {
  Copy(gradient, residual);
  if (smooth()) return;
  const ConstSpan steps = ConstSpan(steps_).first(primal_);
  const Span moved = residual.first(primal_);
  Copy(point.first(primal_), moved);
  SubtractProduct(steps, gradient, moved);
  g_.ApplyScaled(steps, moved);
  for (size_t c = 0; c < primal_; ++c) moved[c] = (point[c] - moved[c]) / steps[c];
}

absl::StatusOr<bool> Descent::Judge(double value, ConstSpan gradient) {
  constexpr double kRelativeNoise = 1e-12;
  ASSIGN_OR_RETURN(const Trial trial, Measure(value, gradient));
  if (phase_ == kGiven) {
    if (std::isinf(trial.change)) return Diverged("the objective or its gradient is not finite");
    Accept(value, gradient);
    return true;
  }
  LearnNoise(trial);
  const LineSearch::Verdict verdict =
      search_.Judge(trial, std::max(noise_, kRelativeNoise * std::abs(value_)));
  switch (verdict) {
    case LineSearch::Verdict::kAccept:
      memory_.Record(point_, trial_, residual_, trial_residual_);
      Accept(value, gradient);
      return true;
    case LineSearch::Verdict::kRetry:
      PlaceTrial();
      return false;
    case LineSearch::Verdict::kFail:
      Begin(phase_ == kAlongDirection ? kAlongGradient : kGiven);
      return false;
  }
  return false;
}

// Also turns `value` from this part's share into the whole objective.
absl::StatusOr<Trial> Descent::Measure(double& value, ConstSpan gradient) {
  FindResidual(trial_, gradient, trial_residual_);
  Subtract(trial_, point_, scratch_);
  if (!smooth()) value += g_.Value(ConstSpan(trial_).first(primal_));
  std::array sums = {value, Dot(scratch_, residual_), Dot(scratch_, trial_residual_)};
  RETURN_IF_ERROR(SumOverParts(network_, sums));
  value = sums[0];
  if (!IsSummable(sums)) return Trial{.change = std::numeric_limits<double>::infinity()};
  return Trial{.change = value - value_, .slope_before = sums[1], .slope_after = sums[2]};
}

// A small rise over a step that goes downhill at both ends comes from rounding.
void Descent::LearnNoise(const Trial& trial) {
  constexpr double kLargestRelativeNoise = 1e-6;
  if (trial.slope_before < 0 && trial.slope_after < 0 &&
      trial.change <= kLargestRelativeNoise * std::max(std::abs(value_), 1e-6)) {
    noise_ = std::max(noise_, 4 * trial.change);
  }
}

void Descent::Accept(double value, ConstSpan gradient) {
  constexpr double kNoiseDecay = 0.9;
  value_ = value;
  noise_ *= kNoiseDecay;
  Copy(trial_, point_);
  Copy(gradient, gradient_);
  residual_.swap(trial_residual_);
}

absl::Status Descent::Aim(ConstSpan displacement) {
  ASSIGN_OR_RETURN(double slope, memory_.Direction(residual_, displacement, direction_));
  if (!(slope < 0) && !memory_.empty()) {
    memory_.Clear();
    ASSIGN_OR_RETURN(slope, memory_.Direction(residual_, displacement, direction_));
  }
  Begin(slope < 0 ? kAlongDirection : kAlongGradient);
  return absl::OkStatus();
}

absl::Status Descent::Aim() {
  if (phase_ == kAlongGradient && length() != 1 && !smooth()) {
    ScaledCopy(length(), steps_, scratch_);
    SetSteps(scratch_);
  }
  Multiply(steps_, residual_, scratch_);
  RETURN_IF_ERROR(Aim(scratch_));
  if (memory_.empty()) Begin(kAlongGradient);
  return absl::OkStatus();
}

void Descent::Begin(Phase phase) {
  constexpr int64_t kMostTrials = 20;
  phase_ = phase;
  if (phase != kAlongDirection) memory_.Clear();
  search_.Begin(kMostTrials);
  PlaceTrial();
}

void Descent::PlaceTrial() {
  Copy(point_, trial_);
  if (phase_ == kGiven) return;
  const Span x = Span(trial_).first(primal_);
  if (phase_ == kAlongGradient) {
    ScaledCopy(length(), steps_, scratch_);
    SubtractProduct(scratch_, gradient_, trial_);
    if (!smooth()) g_.ApplyScaled(ConstSpan(scratch_).first(primal_), x);
  } else {
    AddScaled(length(), direction_, trial_);
    if (!smooth()) {
      // Adding a step along g's subgradient, residual - gradient, undoes the operator's own pull,
      // and leaves only its effect at kinks and bounds.
      const ConstSpan steps = ConstSpan(steps_).first(primal_);
      Subtract(gradient_, residual_, scratch_);
      SubtractProduct(steps, scratch_, x);
      g_.ApplyScaled(steps, x);
      StopAtZero(x);
    }
  }
  // The point itself fails the search, and the network can carry it.
  if (!IsSummable(trial_)) Copy(point_, trial_);
}

// A long step would jump over a kink at 0: keep each coordinate on its prox-gradient step's side.
void Descent::StopAtZero(Span x) const {
  for (size_t c = 0; c < kinked_; ++c) {
    const double side = point_[c] != 0 ? point_[c] : -residual_[c];
    if (x[c] * side <= 0) x[c] = 0;
  }
}

void Descent::VisitState(StateVisitor& visitor) {
  visitor.Visit("descent_steps", steps_);
  visitor.Visit("descent_point", point_);
  visitor.Visit("descent_gradient", gradient_);
  visitor.Visit("descent_residual", residual_);
  visitor.Visit("descent_value", value_);
  visitor.Visit("descent_noise", noise_);
  visitor.Visit("descent_direction", direction_);
  visitor.Visit("descent_trial", trial_);
  visitor.Visit("descent_phase", phase_);
  search_.VisitState(visitor);
  memory_.VisitState(visitor);
}

}  // namespace dgdmax
