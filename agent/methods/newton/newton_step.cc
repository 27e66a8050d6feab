#include "agent/methods/newton/newton_step.h"

#include <algorithm>
#include <cmath>

#include "agent/kernels/cholesky.h"
#include "agent/methods/descent/line_search.h"
#include "common/base/keyed_random.h"

namespace dgdmax {

namespace {

constexpr double kRounding = 1e-15;

}  // namespace

NewtonStep::NewtonStep(Problem& problem)
    : smooth_(*problem.second_order()),
      g_(problem.g()),
      ridge_(g_.ridge()),
      units_(smooth_.curvature_scales().cwiseSqrt()),
      first_steps_(problem.metric().cwiseInverse()),
      prox_slope_(units_.size()),
      factor_(Matrix::Zero(units_.size(), units_.size())) {
  for (Vector* vector : {&u_, &curved_u_, &direction_, &curved_direction_, &point_, &slope_,
                         &steps_, &multiplier_, &shifted_, &image_, &pull_, &diagonal_}) {
    vector->setZero(units_.size());
  }
}

double NewtonStep::Residual(VectorIn x, VectorIn gradient) {
  steps_ = first_steps_;
  shifted_ = x - steps_.cwiseProduct(gradient);
  Pull();
  pull_ += gradient;
  return Norm(pull_);
}

void NewtonStep::Pull() {
  image_ = shifted_;
  g_.ApplyScaled(steps_, image_);
  pull_ = (shifted_ - image_).cwiseQuotient(steps_);
}

bool NewtonStep::Find(const Quadratic& quadratic, VectorRef trial) {
  constexpr double kAccuracy = 1e-4;
  constexpr int kMostMultipliers = 12;
  // Shorter steps make the multiplier converge faster, and its rounding errors larger.
  constexpr double kShortening = 0.05;
  constexpr int kMostShortenings = 5;
  slope_ = quadratic.gradient;
  smooth_.AddPenalty(quadratic.x, slope_);
  const double tolerance = kAccuracy * Residual(quadratic.x, slope_);
  multiplier_ = pull_ - slope_;
  for (Vector* vector : {&u_, &curved_u_, &direction_, &curved_direction_}) vector->setZero();
  for (int update = 0; update < kMostMultipliers; ++update) {
    if (update < kMostShortenings) steps_ *= kShortening;
    if (!Minimise(quadratic, tolerance)) return false;
    if (ridge_) break;
    multiplier_ = pull_;
    if ((point_ - image_).cwiseProduct(units_).norm() <=
        tolerance / 10 + kRounding * image_.cwiseProduct(units_).norm())
      break;
  }
  trial = ridge_ ? point_ : image_;
  return true;
}

bool NewtonStep::Minimise(const Quadratic& quadratic, double tolerance) {
  constexpr int kMostSteps = 40;
  // A factor is kept for as long as each step shrinks the slope by this much.
  constexpr double kContraction = 0.3;
  merit_ = Merit(quadratic, 0);
  // The pull is a difference of nearby points, over a short step.
  if (!ridge_)
    tolerance =
        std::max(tolerance, kRounding * image_.cwiseQuotient(steps_).cwiseQuotient(units_).norm());
  double last = 0;
  for (int step = 0; step < kMostSteps; ++step) {
    const double residual = Norm(slope_);
    if (step > 0 && !(residual > tolerance)) break;
    const bool renews = step == 0 || residual > kContraction * last;
    if (renews && !Factor(quadratic, /*convex=*/false) && !Factor(quadratic, /*convex=*/true)) {
      return false;
    }
    last = residual;
    direction_ = -slope_;
    SolveByFactor(factor_, direction_);
    if (!Search(quadratic) && renews) break;
  }
  return true;
}

// Moves u along the direction, and returns whether that was of any use.
bool NewtonStep::Search(const Quadratic& quadratic) {
  constexpr double kFlatness = 0.4;
  constexpr int64_t kMostTrials = 30;
  constexpr double kRelativeNoise = 1e-14;
  curved_direction_.noalias() = quadratic.hessian * direction_;
  curved_direction_ += quadratic.damping * direction_.cwiseProduct(units_.cwiseAbs2());
  const double slope = slope_.dot(direction_);
  LineSearch search(kFlatness);
  search.Begin(kMostTrials);
  while (true) {
    const double length = search.length();
    const double merit = Merit(quadratic, length);
    const Trial trial = {.change = std::isfinite(merit) ? merit - merit_ : HUGE_VAL,
                         .slope_before = length * slope,
                         .slope_after = length * slope_.dot(direction_)};
    const LineSearch::Verdict verdict = search.Judge(trial, kRelativeNoise * std::abs(merit_));
    if (verdict == LineSearch::Verdict::kRetry) continue;
    const bool accepted = verdict == LineSearch::Verdict::kAccept;
    if (accepted) {
      u_ += length * direction_;
      curved_u_ += length * curved_direction_;
    }
    direction_.setZero();
    curved_direction_.setZero();
    merit_ = accepted ? merit : Merit(quadratic, 0);
    return accepted;
  }
}

// At u + length direction. It also sets the point, the slope and what belongs to g.
double NewtonStep::Merit(const Quadratic& quadratic, double length) {
  const auto u = u_ + length * direction_;
  const auto curved = curved_u_ + length * curved_direction_;
  point_ = quadratic.x + u;
  slope_ = quadratic.gradient + curved;
  const double value = u.dot(quadratic.gradient + curved / 2) + smooth_.AddPenalty(point_, slope_);
  if (ridge_) return value + ridge_->Add(point_, slope_);
  shifted_ = point_ + steps_.cwiseProduct(multiplier_);
  Pull();
  slope_ += pull_;
  return value + g_.Value(image_) + pull_.dot(shifted_ - image_) / 2;
}

// Of the merit's Hessian at the point.
bool NewtonStep::Factor(const Quadratic& quadratic, bool convex) {
  factor_.triangularView<Eigen::Lower>() = quadratic.hessian;
  diagonal_ = quadratic.damping * units_.cwiseAbs2();
  smooth_.AddPenaltyCurvature(point_, convex, diagonal_);
  if (ridge_) {
    diagonal_.head(ridge_->size).array() += ridge_->weight;
  } else {
    g_.Linearize(steps_, shifted_, image_, prox_slope_);
    diagonal_.array() += (1 - prox_slope_.diagonal.array()) / steps_.array();
    for (const auto [first, size, factor] : prox_slope_.blocks) {
      const auto direction = prox_slope_.direction.segment(first, size);
      for (Index j = 0; j < size; ++j) {
        factor_.col(first + j).segment(first + j, size - j) -=
            factor / steps_[first] * direction[j] * direction.tail(size - j);
      }
    }
  }
  factor_.diagonal() += diagonal_;
  return FactorInPlace(factor_);
}

// By inverse iteration.
double NewtonStep::LeastCurvature() {
  constexpr int kIterations = 3;
  KeyedRandom random({});
  for (double& entry : direction_) entry = random.Uniform() - 0.5;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    direction_ = direction_.cwiseProduct(units_) / direction_.norm();
    SolveByFactor(factor_, direction_);
    direction_ = direction_.cwiseProduct(units_);
  }
  return 1 / direction_.norm();
}

}  // namespace dgdmax
