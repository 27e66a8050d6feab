#include <cmath>
#include <vector>

#include "agent/methods/checker.h"
#include "agent/methods/dgdmax/iteration.h"
#include "agent/methods/make_method.h"
#include "agent/problem/prox.h"
#include "proto/method_options.pb.h"
#include "tests/support/agents.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

// f_i(x, y) = a/2 x^2 + c x + b x y - d/2 y^2 on three agents.
//
// The means are a = -1, c = -3, b = 2 and d = 2, so y = x and p(x) = x^2 / 2 - 3 x. With
// g = |x|, the solution is x = y = 2, where p + g = -2. Beyond `limit`, the last agent overflows.
class Saddle : public Problem {
 public:
  Saddle(int rank, Index dual, double curvature)
      : a(-2 + rank), c(-3.0 * rank), b(3 - rank), d(1 + rank), limit(rank == 2 ? 50 : HUGE_VAL) {
    shape_ = {.primal = 1, .dual = dual};
    constants_ = {.mu = 1, .lipschitz_y = 3};
    g_ = ElasticNetTerm(1, 0, 1);
    h_ = ElasticNetTerm(0, 0, dual);
    metric_ = Vector::Constant(1, curvature);
  }

  absl::StatusOr<double> Maximize(VectorIn x, VectorIn shift, double delta, VectorRef y,
                                  VectorRef gradient_x) override {
    deltas.push_back(delta);
    // Without a dual, each agent answers for the y of the mean.
    if (y.size() == 0) return Value(x[0], x[0], gradient_x);
    y[0] = (b * x[0] - shift[0]) / d;
    return Value(x[0], y[0], gradient_x) - shift[0] * y[0];
  }

  absl::Status Gradients(VectorIn x, VectorIn y, VectorRef gradient_x,
                         VectorRef gradient_y) override {
    Value(x[0], y[0], gradient_x);
    gradient_y[0] = b * x[0] - d * y[0];
    return absl::OkStatus();
  }

  absl::StatusOr<double> EvaluatePrimal(VectorIn x, Network& network, VectorRef gradient) override {
    const double value = Value(x[0], x[0], gradient);
    Eigen::Vector2d sums = {value / 3, gradient[0] / 3};
    RETURN_IF_ERROR(network.Sum(Purpose::kGradient, sums));
    gradient[0] = sums[1];
    return sums[0];
  }

  const double a, c, b, d, limit;
  std::vector<double> deltas;
  int overflows = 0;

 private:
  double Value(double x, double y, VectorRef gradient_x) {
    gradient_x[0] = a * x + c + b * y;
    if (std::abs(x) < limit) return (a / 2 * x + c + b * y) * x - d / 2 * y * y;
    ++overflows;
    return HUGE_VAL;
  }
};

struct SaddleRun {
  v1::MethodOptions options;
  Index dual = 1;
  double curvature = 1;
  Measures measures = {};
  int overflows = 0;
  std::vector<double> deltas = {};

  absl::Status For(int rounds) {
    return RunAgents(NamedTopology("line", 3), [&](Network& network) -> absl::Status {
      Saddle problem(network.rank(), dual, curvature);
      ASSIGN_OR_RETURN(const auto method, MakeMethod(options, /*seed=*/0, problem, network));
      RETURN_IF_ERROR(method->Start(Vector::Zero(1)));
      for (int round = 0; round < rounds; ++round) RETURN_IF_ERROR(method->Round(round));
      if (network.rank() == 2) std::tie(overflows, deltas) = {problem.overflows, problem.deltas};
      Checker::WorkCounts work = Checker::WorkCounts::Zero();
      const Coordinates plain;
      ASSIGN_OR_RETURN(const Measures at,
                       Checker(problem, plain, network, 1).Measure(*method, work));
      if (network.is_root()) measures = at;
      return absl::OkStatus();
    });
  }
};

TEST(GeneralProblem, EveryMethodReachesTheSolution) {
  for (int kind = 0; kind < v1::MethodKind_ARRAYSIZE; ++kind) {
    // Newton is for linear models, and auto is resolved before a method is made.
    if (kind == v1::METHOD_KIND_GDMAX_NEWTON || kind == v1::METHOD_KIND_AUTO) continue;
    SaddleRun run;
    run.options.set_method(static_cast<v1::MethodKind>(kind));
    ASSERT_OK(run.For(3000));
    EXPECT_LT(run.measures.stationarity, 1e-8) << kind;
    EXPECT_NEAR(run.measures.objective, -2, 1e-12) << kind;
  }
}

TEST(GeneralProblem, FixedStepsReachTheSolution) {
  SaddleRun run;
  run.options.set_eta_x(0.03);
  run.options.set_eta_lambda(4);
  ASSERT_OK(run.For(3000));
  EXPECT_LT(run.measures.stationarity + run.measures.consensus_error + run.measures.dual_residual,
            1e-9);
  EXPECT_NEAR(run.measures.objective, -2, 1e-12);
}

TEST(GeneralProblem, ATrialThatOverflowsOnlyShortensTheStep) {
  for (const v1::MethodKind kind : {v1::METHOD_KIND_GDMAX_QN, v1::METHOD_KIND_GDMAX}) {
    for (const Index dual : {0, 1}) {
      SaddleRun run{.dual = dual, .curvature = 1e-6};
      run.options.set_method(kind);
      ASSERT_OK(run.For(200));
      EXPECT_GT(run.overflows, 0);
      EXPECT_NEAR(run.measures.objective, -2, 1e-12) << kind << " " << dual;
    }
  }
}

TEST(GeneralProblem, AFixedStepThatOverflowsEndsTheRun) {
  SaddleRun run;
  run.options.set_method(v1::METHOD_KIND_GDMAX);
  run.options.set_eta_x(100);
  EXPECT_EQ(run.For(3), Diverged("a number is not finite at agent 2"));
}

TEST(GeneralProblem, TheMeanTrackerIsTheMeanGradient) {
  EXPECT_OK(RunAgents(NamedTopology("line", 3), [](Network& network) -> absl::Status {
    Saddle problem(network.rank(), 1, 1);
    Iteration iteration(problem, network);
    for (int round = 0; round < 20; ++round) {
      RETURN_IF_ERROR(iteration.MaximizeAndTrack(0));
      std::vector sums = {iteration.tracker()[0], iteration.gradient()[0], iteration.shift()[0]};
      RETURN_IF_ERROR(network.Sum(Purpose::kGradient, sums));
      EXPECT_NEAR(sums[0], sums[1], 1e-13);
      EXPECT_GT(std::abs(sums[1]), 0.1);
      EXPECT_NEAR(sums[2], 0, 1e-13);
      RETURN_IF_ERROR(iteration.Descend(Vector::Constant(1, 0.03), 1));
    }
    return absl::OkStatus();
  }));
}

TEST(GeneralProblem, ThePapersScheduleReachesTheInnerSolver) {
  SaddleRun run;
  run.options.set_eta_x(0.01);
  run.options.set_inner_schedule(v1::INNER_SCHEDULE_PAPER);
  EXPECT_TRUE(IsBadInput(run.For(2), "--lipschitz"));
  run.options.set_lipschitz(4);
  ASSERT_OK(run.For(2));
  const double first = std::pow(1 - NamedTopology("line", 3).spectrum().rho(), 2) / 32;
  EXPECT_EQ(run.deltas, (std::vector{first, first / 2, first / 3}));
}

}  // namespace
}  // namespace dgdmax
