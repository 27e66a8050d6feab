#include <algorithm>
#include <cmath>

#include "agent/methods/dgdmax/iteration.h"
#include "agent/methods/dgdmax/restart.h"
#include "agent/methods/makers.h"
#include "agent/methods/settings.h"
#include "common/base/random.h"

namespace dgdmax {
namespace {

constexpr int64_t kEpochRounds = 10;
// Against a strong adversary, far from the solution, fixed steps gain little beyond the first two.
constexpr int64_t kEpochRoundsInStages = 2;
constexpr int64_t kEpochsBetweenProbes = 10;
constexpr int kFirstProbeGradients = 10;
constexpr int kLaterProbeGradients = 3;

// Finds this agent's largest curvature in x, in the problem's metric, by power iteration on
// differences of gradients. Each call goes on from the last one's vector.
class CurvatureProbe {
 public:
  CurvatureProbe(Problem& problem, int rank)
      : problem_(problem),
        unit_(problem.metric().cwiseSqrt().cwiseInverse()),
        vector_(unit_.size()),
        x_(unit_.size()),
        y_(problem.shape().dual),
        response_(unit_.size()) {
    Random random(0, rank);
    for (double& entry : vector_) entry = random.Uniform() - 0.25;
    vector_ /= vector_.norm();
  }

  // At the iteration's x and shift, for which its y and gradient must be up to date.
  absl::StatusOr<double> Measure(Iteration& at, int gradients) {
    // Long enough to show above rounding, even that of an objective in single precision.
    constexpr double kNudge = 1e-5;
    const double nudge = kNudge * std::max(1.0, 1e-3 * at.x().cwiseQuotient(unit_).norm());
    double curvature = 0;
    for (int k = 0; k < gradients; ++k) {
      x_ = at.x() + nudge * unit_.cwiseProduct(vector_);
      y_ = at.y();
      ASSIGN_OR_RETURN(const double value,
                       InfiniteOnOverflow(problem_.Maximize(x_, at.shift(), 0, y_, response_)));
      response_ = unit_.cwiseProduct(response_ - at.gradient());
      const double norm = response_.norm();
      if (!std::isfinite(value) || !std::isnormal(norm)) break;
      vector_ = response_ / norm;
      curvature = norm / nudge;
    }
    return curvature;
  }

  void VisitState(StateVisitor& visitor) { visitor.Visit("probe", vector_); }

 private:
  Problem& problem_;
  // The metric to the power -1/2.
  Vector unit_;
  Vector vector_;

  Vector x_;
  Vector y_;
  Vector response_;
};

class AutomaticDgdmax : public IteratingMethod {
 public:
  AutomaticDgdmax(int64_t epoch_rounds, double mu, double first_delta, Problem& problem,
                  Network& network)
      : IteratingMethod(first_delta, problem, network),
        epoch_rounds_(epoch_rounds),
        metric_(problem.metric()),
        network_(network),
        mu_(mu),
        probe_(problem, network.rank()),
        restart_(problem, network, iteration_, mu),
        steps_(Vector::Zero(metric_.size())),
        epoch_start_(steps_) {}

  absl::Status Start(VectorIn x) override {
    iteration_.x() = x;
    RETURN_IF_ERROR(restart_.Begin());
    ASSIGN_OR_RETURN(const double curvature, LargestCurvature(kFirstProbeGradients));
    SetSteps(curvature > 0 ? curvature : 1);
    return absl::OkStatus();
  }

  // The second half of Algorithm 1's loop opens the next round, where an epoch's end can skip it.
  absl::Status Round(int64_t round) override {
    if (round % epoch_rounds_ != 0) {
      RETURN_IF_ERROR(MaximizeAndTrack(round));
    } else {
      if (round > 0) RETURN_IF_ERROR(StartEpoch(round / epoch_rounds_));
      epoch_start_ = iteration_.x();
    }
    RETURN_IF_ERROR(iteration_.Descend(steps_, Sigma()));
    if (Exploded()) ReturnToEpochStart();
    return absl::OkStatus();
  }

  void VisitState(StateVisitor& visitor) override {
    iteration_.VisitState(visitor);
    probe_.VisitState(visitor);
    restart_.VisitState(visitor);
    visitor.Visit("steps", steps_);
    visitor.Visit("epoch_start", epoch_start_);
    visitor.Visit("curvature", curvature_);
    visitor.Visit("caution", caution_);
  }

 private:
  absl::Status StartEpoch(int64_t epoch) {
    constexpr double kMostCaution = 1e-12;
    ASSIGN_OR_RETURN(const Restart::Outcome outcome, restart_.Extrapolate());
    const bool fine = outcome == Restart::Outcome::kFine;
    if (fine && epoch % kEpochsBetweenProbes != 0) return absl::OkStatus();
    ASSIGN_OR_RETURN(const double measured, LargestCurvature(kLaterProbeGradients));
    const double curvature = std::max(measured, curvature_ / 4);
    const double caution =
        fine ? std::min(2 * caution_, 1.0) : std::max(caution_ / 2, kMostCaution);
    // New steps cost the history, so small changes are not worth it.
    const double growth = (caution / curvature) / (caution_ / curvature_);
    if (fine && growth > 0.7 && growth < 1.9) return absl::OkStatus();
    caution_ = caution;
    SetSteps(curvature);
    return absl::OkStatus();
  }

  absl::StatusOr<double> LargestCurvature(int gradients) {
    ASSIGN_OR_RETURN(double curvature, probe_.Measure(iteration_, gradients));
    RETURN_IF_ERROR(network_.Max(Purpose::kCurvature, curvature));
    return curvature;
  }

  // Gradient tracking on equal quadratics is stable below (1 + lambda_min)^2 / (2 curvature).
  void SetSteps(double curvature) {
    constexpr double kLongestStep = 1.4;
    constexpr double kLeastCurvature = 1e-30;
    const double room = 1 + network_.mixing().lambda_min();
    curvature_ = std::max(curvature, kLeastCurvature);
    steps_ = std::min(room * room / 2, kLongestStep) / curvature_ / metric_.array();
    // The search's prox-gradient residual would drown in rounding on very short steps.
    restart_.SetSteps(steps_);
    steps_ *= caution_;
  }

  // The multiplier alone is stable below 2 mu / |W - I|^2.
  double Sigma() const {
    const double gap = network_.mixing().gap_norm();
    return gap > 0 ? caution_ * 1.5 * mu_ / (gap * gap) : 0;
  }

  absl::Status MaximizeAndTrack(int64_t round) {
    absl::Status status = iteration_.MaximizeAndTrack(Delta(round));
    if (!status.ok() && !IsDiverged(status)) return status;
    if (!status.ok() || !IsSummable(iteration_.tracker())) ReturnToEpochStart();
    return absl::OkStatus();
  }

  bool Exploded() const {
    constexpr double kLargestSquare = 1e100;
    return !(x().squaredNorm() < kLargestSquare);
  }

  // Keeps an epoch with too long steps finite. The next search finds it out and shortens them.
  void ReturnToEpochStart() {
    iteration_.x() = epoch_start_;
    iteration_.tracker().setZero();
    iteration_.gradient().setZero();
    iteration_.y().setZero();
    iteration_.shift().setZero();
  }

  const int64_t epoch_rounds_;
  const Vector& metric_;
  Network& network_;
  const double mu_;

  CurvatureProbe probe_;
  Restart restart_;
  Vector steps_;
  Vector epoch_start_;
  // The largest local curvature, in the metric, that the steps were set for.
  double curvature_ = 1;
  // A factor on the steps, which falls below 1 after epochs that went wrong.
  double caution_ = 1;
};

}  // namespace

MethodOrError MakeAutomaticDgdmax(const MethodSetting& setting) {
  const auto& [options, seed, problem, network] = setting;
  ASSIGN_OR_RETURN(const double first_delta, FirstInnerTolerance(setting));
  const double mu = ResolveConstants(options, problem).mu.value_or(1);
  return std::make_unique<AutomaticDgdmax>(
      RunsInStages(options, problem) ? kEpochRoundsInStages : kEpochRounds, mu, first_delta,
      problem, network);
}

}  // namespace dgdmax
