#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <vector>

#include "agent/analyses/objective_solver.h"
#include "agent/analyses/solver.h"
#include "agent/models/objective/gradient_check.h"
#include "agent/models/objective/inner_solver.h"
#include "tests/support/agents.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

// sum of b_k y_k - c_k y_k^2 / 2, with curvatures c_k from 1 to `condition`.
struct Bowl {
  static constexpr size_t kSize = 30;

  double Curvature(size_t k) const { return std::pow(condition, k / (kSize - 1.0)); }
  double Slope(size_t k, double y) const { return 3 * std::sin(k + 1.0) - Curvature(k) * y; }

  absl::Status operator()(VectorIn y, VectorRef gradient) const {
    ++calls;
    lowest = std::min(lowest, y.minCoeff());
    for (size_t k = 0; k < kSize; ++k) {
      gradient[k] = single_precision ? static_cast<float>(Slope(k, static_cast<float>(y[k])))
                                     : Slope(k, y[k]);
    }
    return absl::OkStatus();
  }

  // dist(0, subdifferential) under y >= 0.
  double Distance(VectorIn y, VectorIn shift) const {
    double distance = 0;
    for (size_t k = 0; k < kSize; ++k) {
      const double slope = Slope(k, y[k]) - shift[k];
      distance = std::hypot(distance, y[k] > 0 ? slope : std::max(slope, 0.0));
    }
    return distance;
  }

  double condition = 1;
  bool single_precision = false;
  mutable int calls = 0;
  mutable double lowest = 0;
};

class InnerSolverTest : public testing::Test {
 protected:
  double Solve(const Bowl& bowl, InnerSolver solver, double delta) {
    EXPECT_OK(solver.Maximize(bowl, *h_, shift_, delta, y_));
    return bowl.Distance(y_, shift_);
  }

  std::unique_ptr<Prox> h_ = MakeProx("non-negative", Bowl::kSize, "h").value();
  Vector shift_ = Vector::Constant(Bowl::kSize, -0.5);
  Vector y_ = Vector::Constant(Bowl::kSize, -1);
};

TEST_F(InnerSolverTest, MeetsDeltaInsideTheDomainFromAnyGuessOfTheSmoothness) {
  for (const double guess : {1e-6, 100.0, 1e6}) {
    for (const double delta : {1e-1, 1e-6, 0.0}) {
      const Bowl bowl{.condition = 100};
      y_.setConstant(-1);
      EXPECT_LE(Solve(bowl, {Bowl::kSize, guess, {}}, delta), std::max(delta, 1e-10)) << guess;
      EXPECT_EQ(bowl.lowest, 0);
    }
  }
}

TEST_F(InnerSolverTest, WorkGrowsWithTheRootOfTheCondition) {
  for (const std::optional<double> mu : {std::optional(1.0), std::optional<double>()}) {
    const Bowl bowl{.condition = 1e4};
    y_.setZero();
    EXPECT_LE(Solve(bowl, {Bowl::kSize, 1e4, mu}, 1e-9), 1.01e-9);
    // Plain gradient steps would need some 200,000.
    EXPECT_LT(bowl.calls, 8000);
  }
}

TEST_F(InnerSolverTest, AWarmStartNeedsOneStep) {
  const Bowl bowl{.condition = 100};
  Solve(bowl, {Bowl::kSize, 100, 1}, 1e-10);
  bowl.calls = 0;
  EXPECT_LE(Solve(bowl, {Bowl::kSize, 100, 1}, 1e-8), 1e-8);
  EXPECT_EQ(bowl.calls, 2);
}

TEST_F(InnerSolverTest, SlowProgressFromAWarmStartIsNotTakenForNoise) {
  const Bowl bowl{.condition = 1e4};
  Solve(bowl, {Bowl::kSize, 1e4, {}}, 1e-9);
  y_[0] += 1e-4;
  EXPECT_LE(Solve(bowl, {Bowl::kSize, 1e4, {}}, 1e-8), 1.01e-8);
}

TEST_F(InnerSolverTest, StopsAtTheNoiseOfSinglePrecision) {
  const Bowl bowl{.condition = 10, .single_precision = true};
  EXPECT_LE(Solve(bowl, {Bowl::kSize, 10, {}}, 0), 1e-5);
  EXPECT_LT(bowl.calls, 1000);
}

TEST_F(InnerSolverTest, AConvexFunctionIsAnError) {
  const auto convex = [](VectorIn y, VectorRef gradient) {
    for (size_t k = 0; k < y.size(); ++k) gradient[k] = 1 + y[k];
    return absl::OkStatus();
  };
  EXPECT_FALSE(
      InnerSolver(Bowl::kSize, 1, {}).Maximize(convex, *h_, Vector::Zero(Bowl::kSize), 0, y_).ok());
}

v1::Task QuadraticTask(const std::string& g, const std::string& h) {
  v1::Task task;
  task.set_seed(3);
  task.mutable_problem()->set_problem(v1::PROBLEM_KIND_QUADRATIC);
  task.mutable_problem()->set_dimension(9);
  task.mutable_problem()->set_prox_g(g);
  task.mutable_problem()->set_prox_h(h);
  return task;
}

// The agents' functions in one place, solved by the plainest loops there are.
class PooledProblem {
 public:
  PooledProblem(const v1::Task& task, int agents) {
    for (int agent = 0; agent < agents; ++agent) {
      parts_.push_back(LoadObjective(Compile(task), {}, agent, agents).value());
    }
    y_.setZero(first().info.y_size);
  }

  const JobObjective& first() const { return parts_[0]; }

  // Returns p(x).
  double Primal(VectorIn x, VectorRef gradient_x) {
    Vector own_x(x.size());
    Vector own_y(y_.size());
    const double share = 1.0 / static_cast<double>(parts_.size());
    double value = 0;
    // The mean's curvature in y is 1, so a step of 1 lands on the maximiser.
    for (int step = 0; step < 2; ++step) {
      Vector next = y_;
      gradient_x.setZero();
      value = -first().h->Value(y_);
      for (JobObjective& part : parts_) {
        value += share * part.Evaluate(x, y_, own_x, own_y).value();
        gradient_x += share * own_x;
        next += share * own_y;
      }
      first().h->Apply(1, next);
      y_ = next;
    }
    return value;
  }

  Vector Solve() {
    Vector x = Vector::Zero(first().info.x_size);
    Vector gradient = x;
    for (int step = 0; step < 600; ++step) {
      Primal(x, gradient);
      x -= 0.1 * gradient;
      first().g->Apply(0.1, x);
    }
    return x;
  }

 private:
  std::vector<JobObjective> parts_;
  Vector y_;
};

absl::StatusOr<v1::Model> SolveOnRing(const v1::Task& task, const Site& site, int rounds) {
  v1::Model model;
  RETURN_IF_ERROR(RunAgents(NamedTopology("ring", 4), [&](Network& network) -> absl::Status {
    ASSIGN_OR_RETURN(const std::unique_ptr<Solver> solver,
                     MakeSolver(Compile(task), site, {}, network));
    RETURN_IF_ERROR(solver->Start());
    for (int round = 0; round < rounds; ++round) RETURN_IF_ERROR(solver->Round(round));
    ASSIGN_OR_RETURN(const v1::Outcome outcome, solver->Finish());
    if (network.is_root()) model = outcome.model();
    return absl::OkStatus();
  }));
  return model;
}

TEST(Quadratic, ThePlantedThePooledAndTheDecentralizedSolutionsAgree) {
  for (const auto& [g, h] : {std::pair("l1:0.25", "l1:0.5"),
                             {"group-lasso:0.5,3", "simplex"},
                             {"l1-ball:2", "box:-0.3,1"}}) {
    const v1::Task task = QuadraticTask(g, h);
    PooledProblem pooled(task, 4);
    const Vector x = pooled.Solve();
    Vector gradient = x;
    EXPECT_LT((x - pooled.first().solution).squaredNorm(), 1e-20) << g;
    EXPECT_NEAR(pooled.Primal(x, gradient) + pooled.first().g->Value(x),
                pooled.first().optimum.value_or(0), 1e-12);
    const v1::Model model = SolveOnRing(task, {}, 1000).value();
    EXPECT_LT((x - AsConstVector(ConstNumbers(model.weights()))).squaredNorm(), 1e-14) << g;
  }
}

TEST(Quadratic, ItsPrimalFunctionIsNotConvex) {
  v1::Task task = QuadraticTask("zero", "l1:0.5");
  task.mutable_problem()->set_dimension(2);
  PooledProblem pooled(task, 3);
  Vector gradient(2);
  const auto p = [&](double a, double b) { return pooled.Primal(Eigen::Vector2d(a, b), gradient); };
  double least_bend = 0;
  for (int a = -40; a <= 40; ++a) {
    for (const auto& [u, v] : {std::pair(0.1, 0.0), {0.0, 0.1}, {0.07, 0.07}, {0.07, -0.07}}) {
      const double bend =
          p((a + 1) * u, (a + 1) * v) - 2 * p(a * u, a * v) + p((a - 1) * u, (a - 1) * v);
      least_bend = std::min(least_bend, bend);
    }
  }
  EXPECT_LT(least_bend, -1e-3);
}

// sum of x_k^2 / 2 + x_0 y - y^2 / 2, with one thing wrong.
class Flawed : public Objective {
 public:
  explicit Flawed(std::string flaw) : flaw_(std::move(flaw)) {}

  ObjectiveInfo Describe() const override {
    return {.x_size = 1000,
            .y_size = 1,
            .mu = flaw_ == "mu" ? 1.5 : 1,
            .lipschitz = flaw_ == "mu" ? 2 : 1.5,
            .has_maximizer = true};
  }

  absl::StatusOr<double> Evaluate(ConstSpan x, ConstSpan y, Span gradient_x,
                                  Span gradient_y) override {
    if (flaw_ == "throws") throw std::runtime_error("patient 17");
    std::ranges::copy(x, gradient_x.begin());
    gradient_x[0] += y[0];
    if (flaw_ == "gradient in x") gradient_x[617] *= 1.1;
    gradient_y[0] = x[0] - y[0];
    return AsConstVector(x).squaredNorm() / 2 + x[0] * y[0] - y[0] * y[0] / 2 +
           (flaw_ == "gradient in y" ? y[0] : 0);
  }

  absl::Status Maximize(ConstSpan x, ConstSpan shift, Span y) override {
    y[0] = flaw_ == "maximiser" ? x[0] + shift[0] : x[0] - shift[0];
    return absl::OkStatus();
  }

 private:
  std::string flaw_;
};

absl::StatusOr<std::string> FaultsOf(const std::string& flaw) {
  v1::Task task;
  task.mutable_problem()->set_problem(v1::PROBLEM_KIND_CUSTOM);
  Site site;
  site.custom_objective = [&](const ObjectiveContext&) { return std::make_unique<Flawed>(flaw); };
  ASSIGN_OR_RETURN(JobObjective job, LoadObjective(Compile(task), site, 0, 1));
  ASSIGN_OR_RETURN(const std::vector<Finding> findings, CheckObjective(job, 0));
  std::string faults;
  for (const Finding& finding : findings) {
    if (!finding.fault.empty())
      absl::StrAppend(&faults, finding.subject, ": ", finding.fault, "\n");
  }
  return faults;
}

TEST(GradientCheck, FindsEachFlawAndNothingElse) {
  EXPECT_EQ(FaultsOf("").value(), "");
  for (const std::string flaw : {"gradient in x", "gradient in y", "mu", "maximiser"}) {
    const std::string faults = FaultsOf(flaw).value();
    EXPECT_TRUE(faults.starts_with(flaw + ": ")) << faults;
    EXPECT_EQ(std::ranges::count(faults, '\n'), 1) << faults;
  }
  EXPECT_TRUE(FaultsOf("gradient in x").value().starts_with("gradient in x: entry 617 "));
}

TEST(UsersObjective, AnExceptionIsAnErrorWhoseTextStaysLocal) {
  const absl::Status error = FaultsOf("throws").status();
  EXPECT_EQ(error.message(), "the objective reported an error");
  EXPECT_NE(LocalMessage(error).find("patient 17"), std::string::npos);
}

}  // namespace
}  // namespace dgdmax
