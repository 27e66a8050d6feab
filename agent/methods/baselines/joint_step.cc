#include "agent/methods/baselines/joint_step.h"

#include <algorithm>
#include <bit>

#include "agent/methods/settings.h"
#include "common/base/figures.h"

namespace dgdmax {

JointStep::JointStep(const v1::MethodOptions& options, double lag, Problem& problem,
                     Network& network)
    : problem_(problem),
      network_(network),
      lag_(lag),
      automatic_(!options.has_eta_x()),
      steps_(Vector::Constant(problem.shape().primal, options.eta_x())) {
  const ProblemConstants constants = ResolveConstants(options, problem);
  const double mu = constants.mu.value_or(1);
  const double smoothness = std::max(mu, constants.lipschitz_y.value_or(mu));
  // Gradient tracking is stable up to (1 + lambda_min)^2 / 2 over the curvature.
  const double slack = 1 + std::min(network.mixing().lambda_min(), 0.0) * lag;
  const double damping = (1 - 0.75 * lag) * slack * slack;
  eta_y_ = options.has_eta_y() ? options.eta_y() : damping / smoothness;
  // x must be slower than y, which it chases.
  safety_ = 0.5 * std::min(damping, problem.shape().dual > 0 ? eta_y_ * mu : 1);
  if (!automatic_) return;

  centre_ = centre_gradient_ = probe_ = probed_point_ = steps_;
  probed_y_ = no_shift_ = Vector::Zero(problem.shape().dual);
}

absl::Status JointStep::Adapt(int64_t round, VectorIn x) {
  const bool due = round == 0 || (round >= 16 && std::has_single_bit(static_cast<uint64_t>(round)));
  if (!automatic_ || !due) return absl::OkStatus();
  centre_ = x;
  RETURN_IF_ERROR(network_.Sum(Purpose::kAverage, centre_));
  centre_ /= network_.agents();
  ASSIGN_OR_RETURN(double curvature, ProbeCurvature(/*pooled=*/true));
  if (lag_ > 0) {
    ASSIGN_OR_RETURN(const double own, ProbeCurvature(/*pooled=*/false));
    curvature = std::max(curvature, lag_ * own);
  }
  RETURN_IF_ERROR(network_.Max(Purpose::kCurvature, curvature));
  curvature_ = std::max(curvature_, curvature);
  const double eta_x = safety_ / (curvature_ > 1e-8 ? curvature_ : 1);
  steps_ = eta_x / problem_.metric().array();
  return absl::OkStatus();
}

absl::StatusOr<double> JointStep::ProbeCurvature(bool pooled) {
  constexpr int kPowerSteps = 6;
  constexpr double kNudge = 1e-5;
  probed_y_.setZero();
  RETURN_IF_ERROR(ProbedGradient(pooled, centre_, centre_gradient_));
  // Any direction with no pattern will do, as long as all agents take the same.
  probe_ = Vector::NullaryExpr(probe_.size(), [](Index i) {
    return static_cast<double>((i + 1) * 2654435761 % 1024) - 400.5;
  });
  const auto scale = problem_.metric().cwiseSqrt();
  double length = probe_.norm();
  for (int step = 0; step < kPowerSteps && length > 0; ++step) {
    probed_point_ = centre_ + (kNudge * probe_).cwiseQuotient(length * scale);
    RETURN_IF_ERROR(ProbedGradient(pooled, probed_point_, probe_));
    probe_ = (probe_ - centre_gradient_).cwiseQuotient(kNudge * scale);
    length = probe_.norm();
  }
  return length;
}

absl::Status JointStep::ProbedGradient(bool pooled, VectorIn x, VectorRef gradient) {
  return pooled ? problem_.EvaluatePrimal(x, network_, gradient).status()
                : problem_.Maximize(x, no_shift_, 0, probed_y_, gradient).status();
}

void JointStep::Apply(VectorIn direction, VectorRef z) {
  auto x = z.head(steps_.size());
  auto y = z.tail(problem_.shape().dual);
  x -= steps_.cwiseProduct(direction.head(x.size()));
  problem_.g().ApplyScaled(steps_, x);
  if (y.size() == 0) return;
  y += eta_y_ * direction.tail(y.size());
  problem_.h().Apply(eta_y_, y);
}

void JointStep::Describe(v1::Setup* setup) const {
  if (!automatic_) AddFigure("eta_x", steps_[0], setup);
  if (problem_.shape().dual > 0) AddFigure("eta_y", eta_y_, setup);
}

void JointStep::VisitState(StateVisitor& visitor) {
  if (!automatic_) return;
  visitor.Visit("curvature", curvature_);
  visitor.Visit("steps", steps_);
}

}  // namespace dgdmax
