#include "agent/models/objective/objective_problem.h"

#include <algorithm>
#include <array>
#include <cmath>

#include <utility>

#include "agent/models/objective/inner_solver.h"
#include "common/base/figures.h"

namespace dgdmax {
namespace {

absl::Status AgreeOnShape(const ObjectiveInfo& info, Network& network) {
  const auto term = [](const std::string& text) { return text.empty() ? "zero" : Printable(text); };
  const std::string shape =
      absl::StrCat("x_size ", info.x_size, ", y_size ", info.y_size, ", prox_g ", term(info.prox_g),
                   " and prox_h ", term(info.prox_h));
  // Each agent compares itself with the root's shape, so that an error names one that differs.
  ASSIGN_OR_RETURN(
      const std::string roots,
      network.Merge(Purpose::kObjectiveShape, network.is_root() ? shape : "",
                    [](std::string&, const std::string&) { return absl::OkStatus(); }));
  if (shape == roots) return absl::OkStatus();
  return BadInput("the objective has ", shape, ", but another agent's has ", Printable(roots));
}

// This agent's bounds on the curvature in y: those that it was told, or else an estimate.
absl::StatusOr<CurvatureRange> LocalCurvature(const JobObjective& job, Vector x) {
  const ObjectiveInfo& info = job.info;
  if (info.mu && info.lipschitz_y) return CurvatureRange{*info.mu, *info.lipschitz_y};

  job.g->Apply(0, x);
  ASSIGN_OR_RETURN(
      const std::optional<CurvatureRange> probed,
      ProbeConcavity([&](VectorIn y, VectorRef gradient) { return job.GradientY(x, y, gradient); },
                     *job.h, info.y_size));
  const CurvatureRange range = probed.value_or(CurvatureRange{1, 1});
  if (!info.mu && range.smallest <= 1e-10 * std::abs(range.largest)) {
    return BadInput("the objective is not strongly concave in y: at the start, its second ",
                    "derivative along one direction is ", 0.0 - range.smallest);
  }
  // The probe may have missed the flattest direction, and too large a mu makes the steps unstable.
  const double mu = info.mu.value_or(range.smallest / 2);
  return CurvatureRange{mu, std::max(mu, info.lipschitz_y.value_or(range.largest))};
}

absl::StatusOr<ProblemConstants> AgreeOnConstants(const JobObjective& job, CurvatureRange local,
                                                  Network& network) {
  const ObjectiveInfo& info = job.info;
  std::array<double, 5> largest = {-local.smallest, local.largest, info.lipschitz.value_or(0),
                                   info.mu ? 0.0 : 1.0, info.lipschitz ? 0.0 : 1.0};
  RETURN_IF_ERROR(network.Max(Purpose::kObjectiveConstants, largest));
  const auto [minus_mu, lipschitz_y, lipschitz, mu_missing, lipschitz_missing] = largest;
  return ProblemConstants{
      .lipschitz = lipschitz_missing == 0 ? std::optional(lipschitz) : std::nullopt,
      .mu = -minus_mu,
      .mu_is_estimate = mu_missing != 0,
      .lipschitz_y = lipschitz_y,
      .lower_bound = job.optimum};
}

class ObjectiveProblem final : public Model {
 public:
  ObjectiveProblem(JobObjective job, Vector start, CurvatureRange local,
                   const ProblemConstants& constants)
      : job_(std::move(job)),
        local_solver_(job_.info.y_size, local.largest, job_.info.mu),
        pooled_solver_(job_.info.y_size, constants.lipschitz_y.value_or(1), std::nullopt),
        no_shift_(Vector::Zero(job_.info.y_size)),
        pooled_y_(no_shift_),
        unused_y_gradient_(no_shift_),
        sums_(start.size() + 1) {
    shape_ = {.primal = start.size(), .dual = no_shift_.size()};
    constants_ = constants;
    g_ = job_.g;
    h_ = job_.h;
    metric_ = Vector::Ones(start.size());
    coordinates_.start = std::move(start);
  }

  absl::StatusOr<double> Maximize(VectorIn x, VectorIn shift, double delta, VectorRef y,
                                  VectorRef gradient_x) override {
    if (job_.info.has_maximizer) {
      RETURN_IF_ERROR(job_.Maximize(x, shift, y));
      ++counts_.y;
    } else {
      const auto gradient = [&](VectorIn at, VectorRef out) { return GradientY(x, at, out); };
      RETURN_IF_ERROR(local_solver_.Maximize(gradient, h(), shift, delta, y));
    }
    ASSIGN_OR_RETURN(const double value, ValueAndGradientX(x, y, gradient_x));
    return value - h().Value(y) - shift.dot(y);
  }

  absl::Status Gradients(VectorIn x, VectorIn y, VectorRef gradient_x,
                         VectorRef gradient_y) override {
    ++counts_.x;
    ++counts_.y;
    return job_.Evaluate(x, y, gradient_x, gradient_y).status();
  }

  absl::StatusOr<double> EvaluatePrimal(VectorIn x, Network& network, VectorRef gradient) override {
    RETURN_IF_ERROR(MaximizePooled(x, network));
    const absl::StatusOr<double> own = ValueAndGradientX(x, pooled_y_, gradient);
    sums_ << gradient, own.value_or(0);
    RETURN_IF_ERROR(network.Sum(Purpose::kGradient, sums_, own.status()));
    sums_ *= 1.0 / network.agents();
    gradient = sums_.head(x.size());
    return sums_[x.size()] - h().Value(pooled_y_);
  }

  absl::Status Report(VectorIn x, Network& network, v1::Outcome* outcome) override {
    RETURN_IF_ERROR(MaximizePooled(x, network));
    outcome->mutable_model()->mutable_weights()->Assign(x.begin(), x.end());
    outcome->mutable_model()->mutable_dual()->Assign(pooled_y_.begin(), pooled_y_.end());
    if (job_.optimum) AddFigure("distance_to_solution", (x - job_.solution).norm(), outcome);
    return absl::OkStatus();
  }

 private:
  absl::Status GradientY(VectorIn x, VectorIn y, VectorRef gradient) {
    ++counts_.y;
    return job_.GradientY(x, y, gradient);
  }

  absl::StatusOr<double> ValueAndGradientX(VectorIn x, VectorIn y, VectorRef gradient) {
    ++counts_.x;
    return job_.Evaluate(x, y, gradient, unused_y_gradient_);
  }

  // All agents get the same sums, so their solvers take the same steps.
  absl::Status MaximizePooled(VectorIn x, Network& network) {
    if (pooled_y_.size() == 0) return absl::OkStatus();
    const auto mean_gradient = [&](VectorIn y, VectorRef gradient) {
      const absl::Status own = GradientY(x, y, gradient);
      gradient *= 1.0 / network.agents();
      return network.Sum(Purpose::kDualGradient, gradient, own);
    };
    pooled_y_.setZero();
    return pooled_solver_.Maximize(mean_gradient, h(), no_shift_, 0, pooled_y_);
  }

  JobObjective job_;
  InnerSolver local_solver_;
  InnerSolver pooled_solver_;
  const Vector no_shift_;
  Vector pooled_y_;
  Vector unused_y_gradient_;
  // The gradient and the value.
  Vector sums_;
};

}  // namespace

ModelOrError MakeObjectiveProblem(JobObjective job, Network& network) {
  RETURN_IF_ERROR(AgreeOnShape(job.info, network));
  Vector start = job.Start();
  RETURN_IF_ERROR(network.Sum(Purpose::kObjectiveStart, start));
  start *= 1.0 / network.agents();
  ASSIGN_OR_RETURN(const CurvatureRange local, LocalCurvature(job, start));
  ASSIGN_OR_RETURN(const ProblemConstants constants, AgreeOnConstants(job, local, network));
  return std::make_unique<ObjectiveProblem>(std::move(job), std::move(start), local, constants);
}

}  // namespace dgdmax
