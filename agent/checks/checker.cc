#include "agent/checks/checker.h"

#include <algorithm>
#include <cmath>

#include "agent/kernels/vectors.h"

namespace dgdmax {

Checker::Checker(Problem& problem, Network& network, double lipschitz)
    : problem_(problem),
      network_(network),
      lipschitz_(lipschitz),
      share_(1.0 / network.agents()),
      model_size_(problem.primal_size() - problem.local_multipliers()),
      average_(problem.primal_size()),
      sums_(kSums + average_.size()),
      scratch_(average_.size()),
      y_(problem.dual_size()),
      shift_(y_.size()),
      dual_scratch_(y_.size()) {}

absl::StatusOr<ConstSpan> Checker::Average(const Method& method) {
  Copy(method.x(), average_);
  if (!method.centralized()) {
    RETURN_IF_ERROR(network_.Sum(average_));
    for (double& entry : average_) entry /= network_.agents();
  }
  return ConstSpan(average_);
}

absl::StatusOr<Measures> Checker::Measure(const Method& method, Riders& riders) {
  Measures measures;
  RETURN_IF_ERROR(Average(method).status());
  const bool exact = problem_.has_exact_primal();

  // At the best multiplier phi is p + g, so a method without one has nothing more to show.
  const bool with_phi = !exact || (method.has_multiplier() &&
                                   problem_.dual_size() + problem_.local_multipliers() > 0);
  const Span sums = Span(sums_).first(with_phi ? sums_.size() : size_t{kSums});
  Fill(0, sums);
  if (with_phi) {
    RETURN_IF_ERROR(ChooseShift(method));
    RETURN_IF_ERROR(AddTermsOfPhi());
  }
  if (!method.centralized()) sums[kPrimalSpread] = PrimalSpread(method.x());
  Copy(riders, sums.subspan(kRiders));
  RETURN_IF_ERROR(network_.SumAtRoot(sums));
  if (network_.is_root()) {
    Copy(sums.subspan(kRiders, riders.size()), riders);
    measures.consensus_error = lipschitz_ * std::sqrt(share_ * sums[kPrimalSpread]);
    if (with_phi) ReadTermsOfPhi(measures);
  }
  // Last, so that its first sums follow those above up the tree without waiting.
  if (exact) RETURN_IF_ERROR(MeasurePrimal(measures));
  if (!with_phi) measures.prox_gradient = measures.stationarity;
  return measures;
}

absl::StatusOr<double> Checker::StationarityAtZero() {
  Measures measures;
  Fill(0, average_);
  problem_.FromUserPoint(average_);
  if (problem_.has_exact_primal()) {
    RETURN_IF_ERROR(MeasurePrimal(measures));
    return measures.stationarity;
  }
  for (const Span vector : {Span(sums_), Span(y_), Span(shift_)}) Fill(0, vector);
  RETURN_IF_ERROR(AddTermsOfPhi());
  RETURN_IF_ERROR(network_.SumAtRoot(sums_));
  if (network_.is_root()) ReadTermsOfPhi(measures);
  return measures.stationarity;
}

absl::Status Checker::MeasurePrimal(Measures& measures) {
  const Span gradient = Span(sums_).subspan(kSums);
  ASSIGN_OR_RETURN(const double value, problem_.EvaluatePrimal(average_, network_, gradient));
  if (!network_.is_root()) return absl::OkStatus();
  measures.objective = value + problem_.g().Value(average_);
  measures.stationarity = ProxGradientNorm(gradient);
  return absl::OkStatus();
}

// Sets shift_, and y_ as a warm start.
absl::Status Checker::ChooseShift(const Method& method) {
  Fill(0, y_);
  Copy(method.y(), y_);
  if (y_.empty() || method.has_multiplier()) {
    Copy(method.shift(), shift_);
    return absl::OkStatus();
  }
  // At a solution, each shift is the agent's gradient in y less the mean of those gradients.
  Scale(share_, y_);
  RETURN_IF_ERROR(network_.Sum(y_));
  RETURN_IF_ERROR(problem_.Gradients(average_, y_, scratch_, shift_).status());
  ScaledCopy(share_, shift_, dual_scratch_);
  RETURN_IF_ERROR(network_.Sum(dual_scratch_));
  Subtract(shift_, dual_scratch_, shift_);
  return absl::OkStatus();
}

absl::Status Checker::AddTermsOfPhi() {
  ASSIGN_OR_RETURN(sums_[kValue],
                   problem_.Maximize(average_, shift_, 0, y_, Span(sums_).subspan(kSums)));
  if (y_.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(network_.Mix(y_, dual_scratch_));
  sums_[kDualSpread] = SquaredDistance(dual_scratch_, y_);
  return absl::OkStatus();
}

void Checker::ReadTermsOfPhi(Measures& measures) {
  const Span gradient = Span(sums_).subspan(kSums);
  Scale(share_, gradient);
  // The gradient in Lambda is -L (W - I) Y / (2 sqrt(m)); that in DRLR's tau is 1 - sum(y).
  const ConstSpan in_multipliers = gradient.subspan(model_size_);
  measures.dual_residual = std::sqrt(lipschitz_ * lipschitz_ / 4 * share_ * sums_[kDualSpread] +
                                     Dot(in_multipliers, in_multipliers));
  measures.prox_gradient = ProxGradientNorm(gradient);
  if (problem_.has_exact_primal()) return;
  measures.objective = share_ * sums_[kValue] + problem_.g().Value(average_);
  measures.stationarity =
      std::max({measures.prox_gradient, measures.consensus_error, measures.dual_residual});
}

// |x - average|^2 in the user's coordinates.
double Checker::PrimalSpread(ConstSpan x) {
  Subtract(x, average_, scratch_);
  problem_.ToUserPoint(scratch_);
  const ConstSpan deviation = ConstSpan(scratch_).first(model_size_);
  return Dot(deviation, deviation);
}

// |x - prox_g(x - gradient)| at the average, in the user's coordinates. Overwrites the gradient.
double Checker::ProxGradientNorm(Span gradient) {
  problem_.ToUserGradient(gradient);
  if (!problem_.g().is_zero()) {
    Subtract(average_, gradient, scratch_);
    problem_.g().Apply(1, scratch_);
    for (size_t c = 0; c < model_size_; ++c) {
      // Where g leaves a coordinate alone, the gradient has digits that the difference lacks.
      if (scratch_[c] != average_[c] - gradient[c]) gradient[c] = average_[c] - scratch_[c];
    }
  }
  const ConstSpan mapping = gradient.first(model_size_);
  return std::sqrt(Dot(mapping, mapping));
}

}  // namespace dgdmax
