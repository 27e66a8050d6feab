#include "agent/solver/solver.h"

#include <algorithm>
#include <cmath>

#include "agent/methods/checker.h"

#include "agent/collectives/counts.h"
#include "agent/methods/make_method.h"
#include "agent/methods/settings.h"
#include "agent/methods/theory.h"
#include "agent/solver/carried_point.h"
#include "agent/solver/load_model.h"
#include "common/base/figures.h"
#include "common/base/random.h"
#include "common/job/job.h"

namespace dgdmax {
namespace {

class AgentSolver : public Solver {
 public:
  AgentSolver(v1::Task task, LoadedModel loaded, std::unique_ptr<Method> method, Network& network)
      : task_(std::move(task)),
        network_(network),
        sends_matrices_(loaded.choice.sends_matrices()),
        rows_hash_(loaded.rows_hash),
        data_(std::move(loaded.data)),
        model_(std::move(loaded.model)),
        method_(std::move(method)),
        checker_(*model_, model_->coordinates(), network,
                 ResolveConstants(task_.method(), *model_).lipschitz.value_or(1)) {
    if (data_) *setup_.mutable_data() = data_->summary;
    setup_.set_method(ChoiceName(loaded.choice.options.method()));
    method_->Describe(&setup_);
  }

  const v1::Setup& setup() const override { return setup_; }
  uint64_t data_fingerprint() const override { return data_ ? data_->fingerprint : 0; }
  uint64_t rows_hash() const override { return rows_hash_; }

  bool sends_matrices() const override { return sends_matrices_; }

  // Collective.
  absl::Status DescribeTheory() {
    if (task_.method().steps() != v1::STEPS_THEORY) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Vector x, StartingPoint());
    return DescribeTheorem(task_.method(), x, *model_, network_, &setup_);
  }

  absl::Status Start() override {
    ASSIGN_OR_RETURN(const Vector x, StartingPoint());
    return StartAt(x);
  }

  absl::Status StartFrom(const v1::Point& own) override {
    const Index size = model_->shape().primal - model_->shape().multipliers;
    // The point, and a count of those who have one.
    Vector sums = Vector::Zero(size + 1);
    if (const auto carried = CarryOver(own, setup_.data().schema(), size)) sums << *carried, 1;
    RETURN_IF_ERROR(network_.Sum(Purpose::kAverage, sums));
    if (sums[size] == 0) return Start();
    Vector x = Vector::Zero(model_->shape().primal);
    x.head(size) = sums.head(size) / sums[size];
    x.head(scales().size()).array() *= scales().array();
    IntoModel(x);
    return StartAt(x);
  }

  v1::Point PointSoFar() const override {
    Vector x = method_->x();
    model_->coordinates().ToUserPoint(x);
    x.head(scales().size()).array() /= scales().array();
    v1::Point point;
    *point.mutable_schema() = setup_.data().schema();
    point.mutable_values()->Add(x.data(), x.data() + x.size() - model_->shape().multipliers);
    return point;
  }

  void VisitState(StateVisitor& visitor) override {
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

  absl::Status Round(int64_t round) override {
    check_bytes_ = check_edge_bytes_ = 0;
    return WithAdvice(method_->Round(round));
  }

  // Exchanges, passes and gradients count the method's work alone. Bytes count one check a round,
  // so that a check repeated after a restore changes nothing.
  absl::StatusOr<v1::Check> Check(bool exact) override {
    Traffic& traffic = network_.traffic();
    traffic.bytes -= check_bytes_;
    traffic.edge_bytes -= check_edge_bytes_;
    const Traffic before = traffic;
    const GradientCounts counts = model_->counts();
    absl::StatusOr<v1::Check> check = Measure(before, counts, exact);
    check_bytes_ = traffic.bytes - before.bytes;
    check_edge_bytes_ = traffic.edge_bytes - before.edge_bytes;
    traffic.exchanges = before.exchanges;

    traffic.tree_passes = before.tree_passes;
    model_->counts() = counts;
    if (!check.ok()) return WithAdvice(check.status());
    return check;
  }

  absl::StatusOr<v1::Outcome> Finish() override {
    v1::Outcome outcome;
    RETURN_IF_ERROR(checker_.Average(*method_));
    RETURN_IF_ERROR(model_->Report(checker_.average(), network_, &outcome));
    if (data_) RETURN_IF_ERROR(FinishClassifier(*data_, network_, &outcome));
    if (sends_matrices_)
      AddFigure("matrices", static_cast<double>(network_.traffic().matrices), &outcome);
    outcome.mutable_model()->set_problem(ChoiceName(task_.problem().problem()));
    return outcome;
  }

 private:
  ConstVectorRef scales() const { return AsConstVector(data_ ? data_->scales : ConstSpan()); }

  absl::Status StartAt(VectorIn x) {
    ASSIGN_OR_RETURN(const double at_zero, checker_.StationarityAtZero());
    stationarity_scale_ = std::max(1.0, at_zero);
    network_.traffic() = {};
    model_->counts() = {};
    return WithAdvice(method_->Start(x));
  }

  void IntoModel(Vector& x) {
    // A step of 0 only projects onto the domain of g.
    model_->g().Apply(0, x);
    model_->coordinates().FromUserPoint(x);
  }

  absl::StatusOr<Vector> StartingPoint() {
    const Coordinates& coordinates = model_->coordinates();
    Vector x = Vector::Zero(model_->shape().primal);
    if (task_.method().start() != v1::START_ZERO) {
      constexpr uint64_t kStream = 0x7374617274;
      auto drawn = x.head(x.size() - model_->shape().multipliers);
      Random random(task_.seed(), kStream);
      for (double& entry : drawn) entry = random.Normal();
      if (task_.method().start() == v1::START_RANDOM) {
        drawn /= std::sqrt(drawn.size());
        x.head(coordinates.random_divisors.size()).array() /= coordinates.random_divisors.array();
      }
      // Mathematical libraries differ in their last digits.
      RETURN_IF_ERROR(network_.Broadcast(Purpose::kTrialPoint, x));
    } else {
      x.head(coordinates.start.size()) = coordinates.start;
    }
    IntoModel(x);
    return x;
  }

  absl::StatusOr<v1::Check> Measure(const Traffic& traffic, const GradientCounts& counts,
                                    bool exact) {
    const int64_t rows = data_ ? model_->finite_sum()->rows() : 0;
    Checker::Riders work = {static_cast<double>(traffic.bytes), static_cast<double>(counts.x),
                            static_cast<double>(counts.y),
                            static_cast<double>(counts.x) * static_cast<double>(rows) +
                                static_cast<double>(counts.sampled_rows)};
    const bool from_sums = !exact && method_->keeps_sums();
    Measures measures;
    if (from_sums) {
      // Every agent has evaluated the same points.
      work *= network_.agents();
      work[0] = static_cast<double>(traffic.edge_bytes) * (network_.agents() - 1);
      work[3] = static_cast<double>(counts.x) * static_cast<double>(setup_.data().rows());
      if (network_.is_root()) measures = checker_.ReadSums(*method_);
    } else {
      ASSIGN_OR_RETURN(measures, checker_.Measure(*method_, work));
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

  absl::Status WithAdvice(absl::Status status) const {
    if (!IsDiverged(status)) return status;
    const v1::MethodOptions& options = task_.method();
    if (options.has_eta_x()) {
      return Diverged(status.message(), ": the steps are too long for this problem. Try a smaller ",
                      options.has_eta_lambda() ? "--eta-x or --eta-lambda"
                      : options.has_eta_y()    ? "--eta-x or --eta-y"
                                               : "--eta-x",
                      ", or give no steps to have them chosen");
    }
    return Diverged(status.message(),
                    ": check that the problem is bounded below and its numbers are not extreme");
  }

  const v1::Task task_;
  Network& network_;
  const bool sends_matrices_;
  const uint64_t rows_hash_;
  const std::optional<SiteData> data_;
  const std::unique_ptr<Model> model_;
  const std::unique_ptr<Method> method_;
  Checker checker_;
  v1::Setup setup_;
  // max(1, the stationarity at x = 0).
  double stationarity_scale_ = 1;
  // What this agent sent in the check of the current round.
  int64_t check_bytes_ = 0;
  int64_t check_edge_bytes_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Solver>> MakeSolver(const v1::Task& task, const Site& site,
                                                   DataFile rows, Network& network) {
  ASSIGN_OR_RETURN(LoadedModel loaded, LoadModel(task, site, std::move(rows), network));
  ASSIGN_OR_RETURN(auto method,
                   MakeMethod(loaded.choice.options, task.seed(), *loaded.model, network));
  auto solver = std::make_unique<AgentSolver>(task, std::move(loaded), std::move(method), network);
  RETURN_IF_ERROR(solver->DescribeTheory());
  return solver;
}

}  // namespace dgdmax
