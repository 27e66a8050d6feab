#include "agent/analyses/fit.h"

#include <algorithm>
#include <cmath>

#include "agent/methods/make_method.h"
#include "agent/methods/settings.h"
#include "common/base/counts.h"
#include "common/base/random.h"
#include "common/job/job.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

absl::StatusOr<std::unique_ptr<Fit>> Fit::Make(const v1::MethodOptions& options, uint64_t seed,
                                               std::unique_ptr<Model> model, int64_t all_rows,
                                               Network& network) {
  ASSIGN_OR_RETURN(auto method, MakeMethod(options, seed, *model, network));
  return std::unique_ptr<Fit>(
      new Fit(options, seed, std::move(model), std::move(method), all_rows, network));
}

Fit::Fit(v1::MethodOptions options, uint64_t seed, std::unique_ptr<Model> model,
         std::unique_ptr<Method> method, int64_t all_rows, Network& network)
    : options_(std::move(options)),
      seed_(seed),
      all_rows_(all_rows),
      network_(network),
      model_(std::move(model)),
      method_(std::move(method)),
      checker_(*model_, model_->coordinates(), network,
               ResolveConstants(options_, *model_).lipschitz.value_or(1)) {}

int64_t Fit::own_rows() const {
  return model_->finite_sum() == nullptr ? 0 : model_->finite_sum()->rows();
}

// Whether all agents stand at one point, and have done no work yet.
bool Fit::IsIdle() const {
  const Traffic& traffic = network_.traffic();
  return method_->centralized() && model_->counts().x + traffic.tree_passes + traffic.matrices == 0;
}

absl::Status Fit::Describe(v1::Setup* setup) {
  setup->set_method(ChoiceName(options_.method()));
  method_->Describe(setup);
  if (options_.steps() != v1::STEPS_THEORY) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Vector x, StartingPoint());
  return DescribeTheorem(options_, x, *model_, network_, setup);
}

absl::Status Fit::Start(const Fit* earlier) {
  ASSIGN_OR_RETURN(const Vector x, StartingPoint());
  return StartAt(x, earlier);
}

absl::Status Fit::StartAtUserPoint(Vector x) {
  x.conservativeResizeLike(Vector::Zero(model_->shape().primal));
  IntoModel(x);
  return StartAt(x, nullptr);
}

absl::Status Fit::StartAt(VectorIn x, const Fit* earlier) {
  ASSIGN_OR_RETURN(const Measures at_zero, checker_.MeasureAtZero());
  stationarity_scale_ = std::max(model_->coordinates().least_scale, at_zero.stationarity);
  GradientCounts& counts = model_->counts() = {};
  if (earlier == nullptr) {
    network_.traffic() = {};
  } else {
    counts = earlier->model_->counts();
    // Checks take every gradient to be on this fit's rows.
    counts.sampled_rows += counts.x * (earlier->own_rows() - own_rows());
  }
  RETURN_IF_ERROR(WithAdvice(method_->Start(x)));
  if (IsIdle() && x == checker_.average()) at_zero_ = at_zero;
  return absl::OkStatus();
}

Vector Fit::UserPoint() const {
  Vector x = method_->x();
  model_->coordinates().ToUserPoint(x);
  return x.head(x.size() - model_->shape().multipliers);
}

absl::StatusOr<Vector> Fit::Average() {
  RETURN_IF_ERROR(checker_.Average(*method_));
  return checker_.average();
}

void Fit::VisitState(StateVisitor& visitor) {
  method_->VisitState(visitor);
  visitor.Visit("stationarity_scale", stationarity_scale_);
  visitor.Visit("exchanges", network_.traffic().exchanges);
  visitor.Visit("tree_passes", network_.traffic().tree_passes);
  visitor.Visit("sent_bytes", network_.traffic().bytes);
  visitor.Visit("x_gradients", model_->counts().x);
  visitor.Visit("y_gradients", model_->counts().y);
  visitor.Visit("check_bytes", check_bytes_);
  visitor.VisitOrZero("sampled_rows", model_->counts().sampled_rows);
  visitor.VisitOrZero("matrices", network_.traffic().matrices);
  visitor.VisitOrZero("edge_bytes", network_.traffic().edge_bytes);
  visitor.VisitOrZero("check_edge_bytes", check_edge_bytes_);
}

absl::Status Fit::Round(int64_t round) {
  check_bytes_ = check_edge_bytes_ = 0;
  at_zero_.reset();
  return WithAdvice(method_->Round(round));
}

// Exchanges, passes and gradients count the method's work alone. Bytes count one check a round,
// so that a check repeated after a restore changes nothing.
absl::StatusOr<v1::Check> Fit::Check(bool exact) {
  Traffic& traffic = network_.traffic();
  traffic.bytes -= check_bytes_;
  traffic.edge_bytes -= check_edge_bytes_;
  const Traffic before = traffic;
  const bool idle = IsIdle();
  const GradientCounts counts = model_->counts();
  absl::StatusOr<v1::Check> check = Measure(before, counts, exact);
  // Only a restored run needs passes for that check.
  if (idle) traffic = before;
  check_bytes_ = traffic.bytes - before.bytes;
  check_edge_bytes_ = traffic.edge_bytes - before.edge_bytes;
  traffic.exchanges = before.exchanges;
  traffic.tree_passes = before.tree_passes;
  model_->counts() = counts;
  if (!check.ok()) return WithAdvice(check.status());
  return check;
}

absl::StatusOr<Fit::Verdict> Fit::Judge(const StoppingRule& rule, int64_t rounds) {
  if (rounds % rule.rounds_per_check != 0) return Verdict::kGoOn;
  // Without a multiplier, a method's own sums are exact.
  ASSIGN_OR_RETURN(const v1::Check check, Check(/*exact=*/model_->shape().multipliers > 0));
  double converged = check.stationarity() <= rule.tolerance ? 1 : 0;
  RETURN_IF_ERROR(network_.Broadcast(Purpose::kTrialPoint, converged));
  if (converged != 0) return Verdict::kConverged;
  return rounds < rule.most_rounds ? Verdict::kGoOn : Verdict::kOutOfRounds;
}

void Fit::IntoModel(Vector& x) {
  // A step of 0 only projects onto the domain of g.
  model_->g().Apply(0, x);
  model_->coordinates().FromUserPoint(x);
}

absl::StatusOr<Vector> Fit::StartingPoint() {
  const Coordinates& coordinates = model_->coordinates();
  Vector x = Vector::Zero(model_->shape().primal);
  if (options_.start() != v1::START_ZERO) {
    constexpr uint64_t kStream = 0x7374617274;
    auto drawn = x.head(x.size() - model_->shape().multipliers);
    Random random(seed_, kStream);
    for (double& entry : drawn) entry = random.Normal();
    if (options_.start() == v1::START_RANDOM) {
      drawn /= std::sqrt(drawn.size());
      x.head(coordinates.random_divisors.size()).array() /= coordinates.random_divisors.array();
    }
    // Mathematical libraries differ in their last digits.
    RETURN_IF_ERROR(network_.Broadcast(Purpose::kTrialPoint, x));
  } else {
    x.head(coordinates.start.size()) = coordinates.start;
  }
  x.head(coordinates.origin.size()) += coordinates.origin;
  IntoModel(x);
  return x;
}

absl::StatusOr<v1::Check> Fit::Measure(const Traffic& traffic, const GradientCounts& counts,
                                       bool exact) {
  const int64_t rows = own_rows();
  Checker::WorkCounts work = {static_cast<double>(traffic.bytes), static_cast<double>(counts.x),
                              static_cast<double>(counts.y),
                              static_cast<double>(counts.x) * static_cast<double>(rows) +
                                  static_cast<double>(counts.sampled_rows)};
  const bool from_sums = !exact && method_->keeps_sums();
  Measures measures;
  if (from_sums) {
    // Every agent has evaluated the same points.
    work *= network_.agents();
    work[0] = static_cast<double>(traffic.edge_bytes) * (network_.agents() - 1);
    work[3] = static_cast<double>(counts.x) * static_cast<double>(all_rows_);
    if (network_.is_root()) measures = checker_.ReadSums(*method_);
  } else {
    ASSIGN_OR_RETURN(measures, checker_.Measure(*method_, work, at_zero_));
  }
  if (network_.is_root() &&
      !std::isfinite(measures.objective + measures.stationarity + measures.prox_gradient +
                     measures.consensus_error + measures.dual_residual)) {
    return Diverged("the objective or its gradient is no longer finite");
  }
  v1::Check check;
  check.set_provisional(from_sums && model_->shape().multipliers > 0);
  check.set_objective(measures.objective);
  check.set_stationarity(measures.stationarity / stationarity_scale_);
  check.set_prox_gradient(measures.prox_gradient);
  check.set_consensus_error(measures.consensus_error);
  check.set_dual_residual(measures.dual_residual);
  check.mutable_work()->set_exchanges(traffic.exchanges);
  check.mutable_work()->set_tree_passes(traffic.tree_passes);
  check.mutable_work()->set_peer_bytes(ToCount(work[0]));
  check.mutable_work()->set_x_gradients(ToCount(work[1]));
  check.mutable_work()->set_y_gradients(ToCount(work[2]));
  check.mutable_work()->set_rows_touched(ToCount(work[3]));
  return check;
}

absl::Status Fit::WithAdvice(absl::Status status) const {
  if (!IsDiverged(status)) return status;
  if (options_.has_eta_x()) {
    return Diverged(status.message(), ": the steps are too long for this problem. Try a smaller ",
                    options_.has_eta_lambda() ? "--eta-x or --eta-lambda"
                    : options_.has_eta_y()    ? "--eta-x or --eta-y"
                                              : "--eta-x",
                    ", or give no steps to have them chosen");
  }
  return Diverged(status.message(),
                  ": check that the problem is bounded below and its numbers are not extreme");
}

}  // namespace dgdmax
