#include <algorithm>
#include <cmath>

#include "agent/methods/dgdmax/iteration.h"
#include "agent/methods/make_method.h"
#include "agent/methods/makers.h"
#include "agent/methods/settings.h"
#include "common/base/figures.h"

namespace dgdmax {
namespace {

struct FixedSteps {
  double eta_x = 0;
  double eta_lambda = 0;
  double lipschitz = 1;
};

class FixedStepDgdmax : public IteratingMethod {
 public:
  FixedStepDgdmax(const FixedSteps& steps, double first_delta, Problem& problem, Network& network)
      : IteratingMethod(first_delta, problem, network),
        steps_(steps),
        eta_x_(Vector::Constant(problem.shape().primal, steps.eta_x)) {}

  absl::Status Start(VectorIn x) override {
    iteration_.x() = x;
    return iteration_.MaximizeAndTrack(Delta(0));
  }

  absl::Status Round(int64_t round) override {
    const double sigma = steps_.lipschitz * steps_.lipschitz * steps_.eta_lambda / 4;
    RETURN_IF_ERROR(iteration_.Descend(eta_x_, sigma));
    return iteration_.MaximizeAndTrack(Delta(round + 1));
  }

  void Describe(v1::Setup* setup) const override {
    AddFigure("eta_x", steps_.eta_x, setup);
    if (shift().size() > 0) AddFigure("eta_lambda", steps_.eta_lambda, setup);
    AddFigure("lipschitz", steps_.lipschitz, setup);
  }

  void VisitState(StateVisitor& visitor) override { iteration_.VisitState(visitor); }

 private:
  const FixedSteps steps_;
  const Vector eta_x_;
};

// Without --eta-lambda, sigma = L^2 eta_lambda / 4 is half its stable limit of 2 mu / |W - I|^2.
FixedSteps GivenSteps(const v1::MethodOptions& options, const Problem& problem, double gap_norm) {
  const ProblemConstants constants = ResolveConstants(options, problem);
  FixedSteps steps{.eta_x = options.eta_x(),
                   .eta_lambda = options.eta_lambda(),
                   .lipschitz = constants.lipschitz.value_or(1)};
  if (options.has_eta_lambda() || problem.shape().dual == 0 || gap_norm == 0) return steps;
  const double scale = steps.lipschitz * gap_norm;
  steps.eta_lambda = 4 * constants.mu.value() / (scale * scale);
  return steps;
}

struct Conditioning {
  double lipschitz;
  double kappa;
};

absl::StatusOr<Conditioning> ConditioningOf(const v1::MethodOptions& options,
                                            const Problem& problem) {
  const ProblemConstants constants = ResolveConstants(options, problem);
  const bool lacks_mu = constants.mu_is_estimate && !options.has_mu();
  if (!constants.lipschitz || lacks_mu) {
    return BadInput("--steps theory needs ", constants.lipschitz ? "" : "--lipschitz",
                    !constants.lipschitz && lacks_mu ? " and " : "", lacks_mu ? "--mu" : "",
                    ", which this problem does not supply");
  }
  const double lipschitz = *constants.lipschitz;
  // A problem without a dual has no mu.
  const double mu = constants.mu.value_or(lipschitz);
  if (mu > lipschitz) {
    return BadInput("--lipschitz is ", lipschitz, ", but it cannot be below mu, which is ", mu);
  }
  return Conditioning{lipschitz, lipschitz / mu};
}

// The steps for which the paper proves convergence.
absl::StatusOr<FixedSteps> TheorySteps(const v1::MethodOptions& options, const Problem& problem,
                                       double rho) {
  ASSIGN_OR_RETURN(const Conditioning conditioning, ConditioningOf(options, problem));
  const auto [lipschitz, kappa] = conditioning;
  const double squared_gap = (1 - rho) * (1 - rho);
  return FixedSteps{.eta_x = squared_gap / (5 * lipschitz * std::sqrt(1 + 6 * kappa * kappa)),
                    .eta_lambda = squared_gap / (lipschitz * (9 * kappa + 2)),
                    .lipschitz = lipschitz};
}

}  // namespace

MethodOrError MakeFixedStepDgdmax(const MethodSetting& setting) {
  const auto& [options, seed, problem, network] = setting;
  const v1::Spectrum& mixing = network.mixing();
  ASSIGN_OR_RETURN(const double first_delta, FirstInnerTolerance(setting));
  ASSIGN_OR_RETURN(const FixedSteps steps, options.steps() == v1::STEPS_THEORY
                                               ? TheorySteps(options, problem, mixing.rho())
                                               : GivenSteps(options, problem, mixing.gap_norm()));
  return std::make_unique<FixedStepDgdmax>(steps, first_delta, problem, network);
}

absl::Status DescribeTheorem(const v1::MethodOptions& options, VectorIn x, Problem& problem,
                             Network& network, v1::Setup* setup) {
  ASSIGN_OR_RETURN(const Conditioning conditioning, ConditioningOf(options, problem));
  AddFigure("kappa", conditioning.kappa, setup);
  const std::optional<double> lower_bound =
      options.has_lower_bound() ? options.lower_bound() : problem.constants().lower_bound;
  if (!lower_bound) return absl::OkStatus();

  // The gradients, their squares and the values at round 0, as means over the agents.
  Vector means(x.size() + 2);
  auto gradient = means.head(x.size());
  double& squares = means[x.size()];
  double& value = means[x.size() + 1];
  Vector y = Vector::Zero(problem.shape().dual);
  ASSIGN_OR_RETURN(value, problem.Maximize(x, Vector::Zero(y.size()), 0, y, gradient));
  squares = gradient.squaredNorm();
  RETURN_IF_ERROR(network.Sum(Purpose::kGradient, means));
  means /= network.agents();

  const double phi = value + problem.g().Value(x);
  if (options.has_lower_bound() && *lower_bound > phi) {
    return BadInput("--lower-bound is ", *lower_bound, ", but phi at the start is already ", phi);
  }
  const double initial_gap = std::max(phi - *lower_bound, 0.0);
  const double gap = 1 - network.mixing().rho();
  const double l_kappa = conditioning.lipschitz * conditioning.kappa;
  const double spread = std::max(squares - gradient.squaredNorm(), 0.0);
  AddFigure("initial_gap", initial_gap, setup);
  // The theorem assumes that this is at most 1: |V_perp|^2 over 2 m L kappa (1 - rho).
  AddFigure("theorem_premise", spread / (2 * l_kappa * gap), setup);
  AddFigure(kTheoremConstant,
            std::max({64 * (10 * l_kappa * (initial_gap + 1) + 1) / (gap * gap),
                      4096 * l_kappa / gap, 800.0}),
            setup);
  return absl::OkStatus();
}

}  // namespace dgdmax
