#include "agent/methods/dgdmax/restart.h"

#include "agent/kernels/vectors.h"
#include "agent/methods/descent/guarded_maximize.h"

namespace dgdmax {
namespace {

size_t SearchedShiftSize(const Problem& problem) {
  return problem.differs_linearly_in_y() ? 0 : problem.dual_size();
}

// The same at every agent, since they share the recursion.
size_t HistoryDepth(const Problem& problem, const Network& network) {
  return SecantMemory::DepthFor(problem.primal_size() +
                                network.agents() * SearchedShiftSize(problem));
}

double PartVectors(const Problem& problem, const Network& network) {
  return static_cast<double>(Descent::VectorsFor(HistoryDepth(problem, network)) + 1);
}

}  // namespace

double Restart::PrimalVectors(const Problem& problem, const Network& network) {
  return 1 + (network.is_root() ? PartVectors(problem, network) : 0);
}

double Restart::DualVectors(const Problem& problem, const Network& network) {
  return SearchedShiftSize(problem) > 0 ? 3 + PartVectors(problem, network) : 1;
}

Restart::Restart(Problem& problem, Network& network, Iteration& iteration, double dual_curvature)
    : problem_(problem),
      network_(network),
      iteration_(iteration),
      dual_curvature_(dual_curvature),
      share_(1.0 / network.agents()),
      primal_(problem.primal_size()),
      own_primal_(network.is_root() ? primal_ : 0),
      disagreement_(SearchedShiftSize(problem)),
      message_(primal_ + 1),
      dual_message_(problem.dual_size() + disagreement_.size()),
      part_(own_primal_ + disagreement_.size()) {
  // A trial costs far less than an epoch, so the search is fairly exact.
  constexpr double kFlatness = 0.3;
  const bool spread = !disagreement_.empty();
  if (!spread && !network.is_root()) return;
  descent_.emplace(Descent::Shape{.size = part_.size(),
                                  .primal = own_primal_,
                                  .depth = HistoryDepth(problem, network),
                                  .flatness = kFlatness},
                   problem.g(), spread ? &network : nullptr);
}

absl::Status Restart::Begin() {
  if (descent_) Copy(iteration_.x().first(own_primal_), descent_->trial());
  return Search().status();
}

absl::StatusOr<Restart::Outcome> Restart::Extrapolate() {
  RETURN_IF_ERROR(Aim());
  return Search();
}

void Restart::SetSteps(ConstSpan steps) {
  if (!descent_) return;
  Fill(dual_curvature_ / share_, part_);
  Copy(steps.first(own_primal_), part_);
  descent_->SetSteps(part_);
}

absl::Status Restart::Aim() {
  const Span x = Span(message_).first(primal_);
  Copy(iteration_.x(), x);
  RETURN_IF_ERROR(network_.SumAtRoot(x));
  if (!descent_) return absl::OkStatus();
  const Span shift = Span(part_).subspan(own_primal_);
  ScaledCopy(share_, x.first(own_primal_), part_);
  Copy(iteration_.shift().first(shift.size()), shift);
  // On a sparse graph an epoch moves the shift little. This is the step of the complete graph.
  AddScaled(dual_curvature_, disagreement_, shift);
  Subtract(descent_->point(), part_, part_);
  return descent_->Aim(part_);
}

// Each message from the root is a trial to evaluate or, at the end, the mean gradient there.
absl::StatusOr<Restart::Outcome> Restart::Search() {
  const Span vector = Span(message_).first(primal_);
  Outcome outcome = Outcome::kSearching;
  while (true) {
    if (network_.is_root() && descent_ && outcome == Outcome::kSearching) {
      Copy(descent_->trial().first(primal_), vector);
    }
    message_.back() = static_cast<double>(outcome);
    RETURN_IF_ERROR(network_.Broadcast(message_));
    if (message_.back() < 0 || message_.back() > static_cast<double>(Outcome::kEpochMisled)) {
      return Failure("a neighbour sent an unknown outcome of the search");
    }
    outcome = static_cast<Outcome>(message_.back());
    if (outcome != Outcome::kSearching) break;
    Copy(vector, iteration_.x());
    ASSIGN_OR_RETURN(const double value, EvaluateTrial());
    ASSIGN_OR_RETURN(outcome, Judge(value));
  }
  Copy(vector, iteration_.tracker());
  return outcome;
}

// Returns this agent's share of phi, and leaves its part of the gradient in part_.
absl::StatusOr<double> Restart::EvaluateTrial() {
  if (descent_) Copy(descent_->trial().subspan(own_primal_), iteration_.shift());
  if (disagreement_.size() < problem_.dual_size()) RETURN_IF_ERROR(SetBestShift());
  ASSIGN_OR_RETURN(message_.back(), GuardedMaximize(problem_, iteration_.x(), iteration_.shift(),
                                                    iteration_.y(), iteration_.gradient()));
  Copy(iteration_.gradient(), message_);
  RETURN_IF_ERROR(network_.SumAtRoot(message_));
  ASSIGN_OR_RETURN(const double correction, FindShiftGradient());
  if (!network_.is_root()) return 0.0;
  Scale(share_, message_);
  Copy(ConstSpan(message_).first(primal_), part_);
  return message_.back() + correction;
}

// Each shift is the agent's gradient in y less the mean of those gradients, at any common y.
absl::Status Restart::SetBestShift() {
  const Span shift = iteration_.shift();
  // A y in the domain of h, such as uniform weights, keeps the most digits.
  Fill(0, dual_message_);
  problem_.h().Apply(0, dual_message_);
  RETURN_IF_ERROR(
      problem_.Gradients(iteration_.x(), dual_message_, iteration_.gradient(), shift).status());
  // The trial's value overflows too, and fails the search.
  if (!IsSummable(shift)) Fill(0, shift);
  ScaledCopy(share_, shift, dual_message_);
  RETURN_IF_ERROR(network_.Sum(dual_message_));
  Subtract(shift, dual_message_, shift);
  return absl::OkStatus();
}

// Also makes the shifts sum to zero again, since extrapolation would magnify their rounding errors.
// Returns what that adds to phi.
absl::StatusOr<double> Restart::FindShiftGradient() {
  if (!descent_ || disagreement_.empty()) return 0.0;
  const Span mean_y = Span(dual_message_).first(disagreement_.size());
  const Span mean_shift = Span(dual_message_).last(disagreement_.size());
  ScaledCopy(share_, iteration_.y(), mean_y);
  ScaledCopy(share_, iteration_.shift(), mean_shift);
  RETURN_IF_ERROR(network_.Sum(dual_message_));
  Subtract(iteration_.y(), mean_y, disagreement_);
  ScaledCopy(-share_, disagreement_, Span(part_).subspan(own_primal_));
  Subtract(iteration_.shift(), mean_shift, iteration_.shift());
  Copy(iteration_.shift(), descent_->trial().subspan(own_primal_));
  return Dot(mean_shift, mean_y);
}

absl::StatusOr<Restart::Outcome> Restart::Judge(double value) {
  if (!descent_) return Outcome::kSearching;
  ASSIGN_OR_RETURN(const bool accepted, descent_->Judge(value, part_));
  if (!accepted) return Outcome::kSearching;
  return descent_->fell_back() ? Outcome::kEpochMisled : Outcome::kFine;
}

void Restart::VisitState(StateVisitor& visitor) {
  visitor.Visit("disagreement", disagreement_);
  if (descent_) descent_->VisitState(visitor);
}

}  // namespace dgdmax
