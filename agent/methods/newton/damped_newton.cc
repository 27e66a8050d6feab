#include "agent/methods/newton/damped_newton.h"

#include <algorithm>
#include <cmath>

namespace dgdmax {

namespace {

// Collinear columns leave directions without curvature, along which a step is rounding error
// divided by the damping.
constexpr double kFirstDamping = 1e-8;
constexpr double kLeastDamping = 1e-12;

}  // namespace

DampedNewton::DampedNewton(Problem& problem)
    : smooth_(*problem.second_order()),
      g_(problem.g()),
      multipliers_(problem.shape().multipliers),
      units_(smooth_.curvature_scales().cwiseSqrt()),
      step_finder_(problem),
      hessian_(Matrix::Constant(units_.size(), units_.size(), 0)),
      damping_(kFirstDamping) {
  for (Vector* vector : {&point_, &gradient_, &trial_, &step_, &curved_step_, &scratch_}) {
    vector->setZero(units_.size());
  }
}

absl::StatusOr<bool> DampedNewton::Judge(double value, VectorIn gradient, const Matrix* upper) {
  constexpr double kLeastShareOfPromise = 0.01;
  constexpr double kRelativeNoise = 1e-11;
  // At the limit of precision, the residual is noise as well, and no Hessian helps.
  constexpr double kNoisyResidual = 3;
  constexpr double kLeastRelativePromise = 1e-22;
  // The factors on the residual up to which a new Hessian serves one more step, and an old one
  // does.
  constexpr double kPoorProgress = 0.5;
  constexpr double kGoodProgress = 0.2;
  // A small model's Hessian costs less than a pass, so each step gets one. Below this share of the
  // first residual, the last one serves as well.
  constexpr Index kLargestSmallModel = 64;
  constexpr double kLastSteps = 1e-4;
  scratch_ = gradient;
  double objective = value + smooth_.AddPenalty(trial_, scratch_) + g_.Value(trial_);
  if (!std::isfinite(objective) || !IsSummable(gradient)) objective = HUGE_VAL;
  const double residual =
      std::isinf(objective) ? HUGE_VAL : step_finder_.Residual(trial_, scratch_);
  bool accepted = true;
  went_well_ = false;
  if (started()) {
    step_ = trial_ - point_;
    const double change = objective - objective_;
    // Where values tie to rounding, the residuals decide.
    const bool tie = std::abs(change) <= kRelativeNoise * std::abs(objective_);
    accepted = tie ? residual < kNoisyResidual * residual_
                   : change < kLeastShareOfPromise * std::min(promised_, 0.0);
    curved_step_.noalias() = hessian_ * step_;
    AdaptRegion(accepted, tie ? promised_ : change, promised_ - step_.dot(curved_step_) / 2);
    if (accepted && upper == nullptr) LearnFromSecant(gradient);
    wants_hessian_ =
        !accepted || residual > (upper != nullptr ? kPoorProgress : kGoodProgress) * residual_;
    if (point_.size() <= kLargestSmallModel && residual > kLastSteps * first_residual_)
      wants_hessian_ = true;
    if (tie && -promised_ <= kLeastRelativePromise * std::abs(objective_)) wants_hessian_ = false;
    went_well_ = accepted && (tie || residual < residual_);

  } else if (std::isinf(objective)) {
    return Diverged("the objective or its gradient is not finite");
  } else {
    wants_hessian_ = false;
    first_residual_ = residual;
  }
  if (!accepted) return false;
  point_ = trial_;
  value_ = value;
  gradient_ = gradient;
  objective_ = objective;
  residual_ = residual;
  if (upper != nullptr) hessian_ = upper->leftCols(point_.size()).selfadjointView<Eigen::Upper>();
  return true;
}

// `slope` is the part of the promised change that is of first order in the step.
void DampedNewton::AdaptRegion(bool accepted, double change, double slope) {
  const double share = change / promised_;
  if (!accepted) {
    const double parabola = slope / (2 * (slope - change));
    radius_ = Length() * (parabola > 0.1 ? std::min(parabola, 0.5) : 0.1);
  } else if (share < 0.25) {
    radius_ = Length() / 2;
  } else {
    radius_ = std::max(radius_, Length() * (share > 0.7 ? 2 : 1));
    damping_ = std::max(damping_ / (share > 0.7 ? 100 : 3), kLeastDamping);
  }
}

// BFGS, unless F is flat along the step or the gradients differ by rounding alone.
void DampedNewton::LearnFromSecant(VectorIn gradient) {
  constexpr double kLeastCurvature = 1e-20;
  scratch_ = gradient - gradient_;
  const double expected = step_.dot(curved_step_);
  const double found = step_.dot(scratch_);
  if (!(std::min(expected, found) > kLeastCurvature * std::abs(objective_))) return;
  scratch_ /= std::sqrt(found);
  curved_step_ /= std::sqrt(expected);
  for (Index j = 0; j < step_.size(); ++j) {
    hessian_.col(j) += scratch_[j] * scratch_ - curved_step_[j] * curved_step_;
  }
}

void DampedNewton::Aim() {
  constexpr int kMostTries = 40;
  constexpr double kMostDamping = 1e20;
  for (int tries = 0; tries < kMostTries && damping_ < kMostDamping; ++tries) {
    if (TryStep()) return;
  }
  // No step is left that rounding can tell from none, so start afresh from the point.
  trial_ = point_;
  promised_ = 0;
  damping_ = kFirstDamping;
  radius_ = objective_ = HUGE_VAL;
}

// Raises the damping unless the step will do.
bool DampedNewton::TryStep() {
  constexpr double kSlack = 1.3;
  if (!step_finder_.Find({point_, gradient_, hessian_, damping_}, trial_) || !IsSummable(trial_)) {
    damping_ *= 30;
    return false;
  }
  step_ = trial_ - point_;
  curved_step_.noalias() = hessian_ * step_;
  const double curvature = step_.dot(curved_step_);
  promised_ = step_.dot(gradient_) + curvature / 2 + smooth_.AddPenalty(trial_, scratch_) +
              g_.Value(trial_) - (objective_ - value_);
  const double length = Length();
  if (length <= kSlack * radius_) return true;
  // The step would have that length if the curvature along it were that in all directions.
  const double along = std::max(curvature / (length * length), 0.0) + damping_;
  damping_ += along * (length / radius_ - 1);
  return false;
}

bool DampedNewton::NearSolution() const {
  constexpr double kSmallPromise = 1e-3;
  constexpr double kSmallResidual = 0.2;
  constexpr double kRounding = 1e-9;

  const double promise = -promised_ / std::abs(objective_);
  const bool near = promise < kRounding ||
                    (promise < kSmallPromise && residual_ < kSmallResidual * first_residual_);
  return went_well_ && near && Length() < radius_ / 2;
}

double DampedNewton::ReadSums(bool at_best_multiplier, VectorRef gradient) const {
  gradient = gradient_;
  const double value = value_ + smooth_.AddPenalty(point_, gradient);
  const Index last = point_.size() - 1;
  if (!at_best_multiplier || multipliers_ == 0 || !(hessian_(last, last) > 0)) return value;
  const double move = -gradient_[last] / hessian_(last, last);
  gradient += move * hessian_.col(last);
  return value + move * gradient_[last] / 2;
}

void DampedNewton::VisitState(StateVisitor& visitor) {
  visitor.Visit("newton_point", point_);
  visitor.Visit("newton_value", value_);
  visitor.Visit("newton_gradient", gradient_);
  visitor.Visit("newton_hessian", hessian_);
  visitor.Visit("newton_objective", objective_);
  visitor.Visit("newton_residual", residual_);
  visitor.Visit("newton_trial", trial_);
  visitor.Visit("newton_promised", promised_);
  visitor.Visit("newton_damping", damping_);
  visitor.Visit("newton_radius", radius_);

  visitor.Visit("newton_first_residual", first_residual_);
}

}  // namespace dgdmax
