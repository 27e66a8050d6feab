#include "agent/methods/descent/descent.h"

#include <algorithm>

namespace dgdmax {

Descent::Descent(const Shape& shape, Prox& g, Network* network)
    : primal_(shape.primal),
      g_(g),
      network_(network),
      steps_(Vector::Ones(shape.size)),
      point_(Vector::Zero(shape.size)),
      gradient_(point_),
      residual_(point_),
      direction_(point_),
      trial_(point_),
      search_(shape.flatness),
      memory_(shape.size, shape.depth, shape.scale_kept, network),
      trial_residual_(point_),
      scratch_(point_) {}

void Descent::SetSteps(VectorIn steps) {
  steps_ = steps;
  FindResidual(point_, gradient_, residual_);
  memory_.Clear();
}

// (point - prox(point - steps gradient)) / steps, which is the gradient where g is zero.
void Descent::FindResidual(VectorIn point, VectorIn gradient, VectorRef residual) {
  residual = gradient;
  if (smooth()) return;
  const auto steps = steps_.head(primal_);
  auto moved = residual.head(primal_);
  moved = point.head(primal_) - steps.cwiseProduct(moved);
  g_.ApplyScaled(steps, moved);
  moved = (point.head(primal_) - moved).cwiseQuotient(steps);
}

absl::StatusOr<bool> Descent::Judge(double value, VectorIn gradient) {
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
absl::StatusOr<Trial> Descent::Measure(double& value, VectorIn gradient) {
  FindResidual(trial_, gradient, trial_residual_);
  if (!smooth()) value += g_.Value(trial_.head(primal_));
  const auto step = trial_ - point_;
  Eigen::Vector3d sums = {value, step.dot(residual_), step.dot(trial_residual_)};
  RETURN_IF_ERROR(SumOverParts(network_, sums));
  value = sums[0];
  if (!IsSummable(sums)) return Trial{.change = HUGE_VAL};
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

void Descent::Accept(double value, VectorIn gradient) {
  constexpr double kNoiseDecay = 0.9;
  value_ = value;
  noise_ *= kNoiseDecay;
  point_ = trial_;
  gradient_ = gradient;
  residual_.swap(trial_residual_);
}

absl::Status Descent::Aim(VectorIn displacement) {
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
    scratch_ = length() * steps_;
    SetSteps(scratch_);
  }
  scratch_ = steps_.cwiseProduct(residual_);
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
  trial_ = point_;
  auto x = trial_.head(primal_);
  if (phase_ == kAlongGradient) {
    scratch_ = length() * steps_;
    trial_ -= scratch_.cwiseProduct(gradient_);
    if (!smooth()) g_.ApplyScaled(scratch_.head(primal_), x);
  } else if (phase_ == kAlongDirection) {
    trial_ += length() * direction_;
    if (!smooth()) {
      // Adding a step along g's subgradient, residual - gradient, undoes the operator's own pull,
      // and leaves only its effect at kinks and bounds.
      x += steps_.cwiseProduct(residual_ - gradient_).head(primal_);
      g_.ApplyScaled(steps_.head(primal_), x);
      StopAtZero();
    }
  }
  // The point itself fails the search, and the network can carry it.
  if (!IsSummable(trial_)) trial_ = point_;
}

// A long step would jump over a kink at 0: keep each coordinate on its prox-gradient step's side.
void Descent::StopAtZero() {
  const auto point = point_.head(g_.kinked()).array();
  const auto side = (point != 0).select(point, -residual_.head(point.size()).array());
  auto x = trial_.head(point.size()).array();
  x = (x * side <= 0).select(0, x);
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
