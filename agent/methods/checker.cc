#include "agent/methods/checker.h"

#include <cmath>

namespace dgdmax {

Checker::Checker(Problem& problem, const Coordinates& coordinates, Network& network,
                 double lipschitz)
    : problem_(problem),
      coordinates_(coordinates),
      network_(network),
      lipschitz_(lipschitz),
      share_(1.0 / network.agents()),
      model_size_(problem.shape().primal - problem.shape().multipliers),
      average_(problem.shape().primal),
      sums_(kSums + average_.size()),
      scratch_(average_.size()),
      y_(problem.shape().dual),
      mixed_y_(y_.size()) {}

absl::Status Checker::Average(const Method& method) {
  average_ = method.x();
  if (method.centralized()) return absl::OkStatus();
  RETURN_IF_ERROR(network_.Sum(Purpose::kAverage, average_));
  average_ /= network_.agents();
  return absl::OkStatus();
}

absl::StatusOr<Measures> Checker::Measure(const Method& method, WorkCounts& work,
                                          const std::optional<Measures>& at_zero) {
  RETURN_IF_ERROR(Average(method));
  // At the best multiplier phi is p + g, so a method without one has nothing more to show.
  const bool with_phi = method.has_multiplier() && y_.size() + problem_.shape().multipliers > 0;
  if (at_zero && !with_phi) return *at_zero;
  sums_.head(kSums) << (method.centralized() ? 0 : PrimalSpread(method.x())), 0, work;
  if (with_phi) RETURN_IF_ERROR(AddTermsOfPhi(method));
  RETURN_IF_ERROR(
      network_.SumAtRoot(Purpose::kMeasures, sums_.head(with_phi ? sums_.size() : Index{kSums})));
  work = sums_.segment(kWorkCounts, work.size());
  Measures measures{.consensus_error = lipschitz_ * std::sqrt(share_ * sums_[kPrimalSpread])};
  if (with_phi && network_.is_root()) ReadTermsOfPhi(measures);

  // Last, so that its first sums follow those above up the tree without waiting.
  ASSIGN_OR_RETURN(const Measures primal, at_zero ? *at_zero : MeasurePrimal());
  measures.objective = primal.objective;
  measures.stationarity = primal.stationarity;
  if (!with_phi) measures.prox_gradient = primal.prox_gradient;
  return measures;
}

absl::StatusOr<Measures> Checker::MeasurePrimal() {
  ASSIGN_OR_RETURN(const double p, problem_.EvaluatePrimal(average_, network_, gradient()));
  const double norm = ProxGradientNorm();
  return Measures{p + problem_.g().Value(average_), norm, norm};
}

Measures Checker::ReadSums(const Method& method) {
  Measures measures;
  average_ = method.x();
  method.ReadSums(/*at_best_multiplier=*/false, gradient());
  measures.dual_residual = sums_.tail(problem_.shape().multipliers).norm();
  measures.prox_gradient = ProxGradientNorm();
  measures.objective =
      method.ReadSums(/*at_best_multiplier=*/true, gradient()) + problem_.g().Value(average_);
  measures.stationarity = ProxGradientNorm();
  return measures;
}

absl::StatusOr<Measures> Checker::MeasureAtZero() {
  average_.setZero().head(coordinates_.origin.size()) = coordinates_.origin;
  coordinates_.FromUserPoint(average_);
  return MeasurePrimal();
}

absl::Status Checker::AddTermsOfPhi(const Method& method) {
  y_ = method.y();
  RETURN_IF_ERROR(problem_.Maximize(average_, method.shift(), 0, y_, gradient()).status());
  if (y_.size() == 0) return absl::OkStatus();
  RETURN_IF_ERROR(network_.Mix(Purpose::kIterates, y_, mixed_y_));
  sums_[kDualSpread] = (mixed_y_ - y_).squaredNorm();
  return absl::OkStatus();
}

void Checker::ReadTermsOfPhi(Measures& measures) {
  gradient() *= share_;
  // The gradient in Lambda is -L (W - I) Y / (2 sqrt(m)); that in DRLR's tau is 1 - sum(y).
  measures.dual_residual = std::sqrt(lipschitz_ * lipschitz_ / 4 * share_ * sums_[kDualSpread] +
                                     sums_.tail(problem_.shape().multipliers).squaredNorm());
  measures.prox_gradient = ProxGradientNorm();
}

// |x - average|^2 in the user's coordinates.
double Checker::PrimalSpread(VectorIn x) {
  scratch_ = x - average_;
  coordinates_.ToUserPoint(scratch_);
  return scratch_.head(model_size_).squaredNorm();
}

// |x - prox_g(x - gradient)| at the average, in the user's coordinates. Overwrites the gradient.
double Checker::ProxGradientNorm() {
  VectorRef mapping = gradient();
  coordinates_.ToUserGradient(mapping);
  scratch_ = average_ - mapping;
  problem_.g().Apply(1, scratch_);
  // Where g leaves a coordinate alone, the gradient has digits that the difference lacks.
  mapping = scratch_.cwiseEqual(average_ - mapping).select(mapping, average_ - scratch_);
  return mapping.head(model_size_).norm();
}

}  // namespace dgdmax
