#include "agent/models/linear/own_intercepts.h"

#include <algorithm>

#include "agent/kernels/cholesky.h"

namespace dgdmax {
namespace {

// Softmax is flat along the sum of its scores, and a site may lack a class.
constexpr double kInterceptDamping = 1e-12;

}  // namespace

OwnIntercepts::OwnIntercepts(const Loss& loss, const Vector& targets, const Vector& counts,
                             Index outputs)
    : loss_(loss),
      targets_(targets),
      shares_(counts),
      values_(Vector::Zero(outputs)),
      gradient_(outputs),
      step_(outputs),
      factor_(Matrix::Zero(outputs, outputs)),
      slopes_(targets.size(), outputs),
      per_row_(targets.size()) {
  if (shares_.size() == 0) shares_.setOnes(targets.size());
  shares_ /= shares_.sum();
}

void OwnIntercepts::AddBest(MatrixRef scores) {
  constexpr int kMostSteps = 200;
  constexpr int kMostHalvings = 40;
  constexpr double kRounding = 1e-14;
  // Far from the answer the loss is nearly flat, and Newton's step far too long.
  constexpr double kFirstReach = 4;
  if (scores.rows() == 0) return;
  const double level = loss_.link == nullptr ? 0 : loss_.link(shares_.dot(targets_));
  for (Index k = 0; k < values_.size(); ++k) values_[k] = level - shares_.dot(scores.col(k));
  step_.setZero();
  double value = MeanLoss(scores, 0);
  double reach = kFirstReach;
  for (int steps = 0; steps < kMostSteps && std::isfinite(value) && FindStep(); ++steps) {
    if (-gradient_.dot(step_) <= kRounding * (1 + value)) {
      values_ += step_;
      break;
    }
    const double longest = step_.lpNorm<Eigen::Infinity>();
    double length = std::min(1.0, reach / longest);
    double next = MeanLoss(scores, length);
    for (int halvings = 0; !(next <= value * (1 + 100 * kRounding)) && halvings < kMostHalvings;
         ++halvings) {
      next = MeanLoss(scores, length /= 2);
    }
    values_ += length * step_;
    value = next;
    reach = std::max(kFirstReach, 2 * length * longest);
  }
  for (Index k = 0; k < values_.size(); ++k) scores.col(k).array() += values_[k];
}

// At the values plus `length` steps. It leaves the slopes there.
double OwnIntercepts::MeanLoss(MatrixIn scores, double length) {
  for (Index k = 0; k < values_.size(); ++k) {
    slopes_.col(k) = scores.col(k).array() + (values_[k] + length * step_[k]);
  }
  loss_.evaluate(slopes_, targets_, per_row_);
  return shares_.dot(per_row_);
}

bool OwnIntercepts::FindStep() {
  for (Index l = 0; l < values_.size(); ++l) {
    gradient_[l] = shares_.dot(slopes_.col(l));
    for (Index k = 0; k <= l; ++k) {
      loss_.curvatures(slopes_, targets_, k, l, per_row_);
      factor_(l, k) = shares_.dot(per_row_) + (k == l ? kInterceptDamping : 0);
    }
  }
  if (!FactorInPlace(factor_)) return false;
  step_ = -gradient_;
  SolveByFactor(factor_, step_);
  return true;
}

void OwnIntercepts::PrepareMoments(Index weights) {
  moments_.setZero(weights + values_.size(), weights + values_.size());
  following_.setZero(weights, values_.size());
  coupling_.setZero(weights);
}

void OwnIntercepts::FollowMoments() {
  const Index outputs = values_.size();
  const Index weights = following_.rows();
  factor_ = moments_.bottomRightCorner(outputs, outputs).transpose();
  factor_.diagonal().array() += kInterceptDamping * factor_.trace();
  following_.setZero();
  // A site without rows or weight has no curvature.
  if (!FactorInPlace(factor_)) return;
  for (Index j = 0; j < weights; ++j) {
    step_ = moments_.row(j).tail(outputs).transpose();
    SolveByFactor(factor_, step_);
    following_.row(j) = step_.transpose();
  }
}

// With the moments (A, C; C', B) and E for following_, that is A - C E' - E C' + E B E'.
void OwnIntercepts::Eliminate(MatrixRef out) {
  const Index weights = following_.rows();
  for (Index j = 0; j < weights; ++j) out.col(j).head(j + 1) = moments_.col(j).head(j + 1);
  for (Index k = 0; k < values_.size(); ++k) {
    coupling_ = moments_.col(weights + k).head(weights);
    for (Index l = 0; l < values_.size(); ++l) {
      coupling_ -=
          moments_(weights + std::min(k, l), weights + std::max(k, l)) / 2 * following_.col(l);
    }
    for (Index j = 0; j < weights; ++j) {
      out.col(j).head(j + 1) -=
          following_(j, k) * coupling_.head(j + 1) + coupling_[j] * following_.col(k).head(j + 1);
    }
  }
}

}  // namespace dgdmax
