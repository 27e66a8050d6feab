#include "agent/methods/descent/descent.h"

#include <functional>

#include "agent/problem/prox.h"
#include "common/base/random.h"
#include "tests/support/agents.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using Verdict = LineSearch::Verdict;
using AlongLine = std::function<double(double)>;

// Searches along a curve that starts at 0, and returns the last verdict.
Verdict SearchAlong(LineSearch& search, const AlongLine& value, const AlongLine& slope,
                    double noise = 0) {
  search.Begin(20);
  for (int trials = 1;; ++trials) {
    const double t = search.length();
    const Verdict verdict = search.Judge({value(t), t * slope(0), t * slope(t)}, noise);
    EXPECT_LE(trials, 20);
    if (verdict != Verdict::kRetry || trials > 20) return verdict;
  }
}

TEST(LineSearch, MeetsWolfesConditionsOnParabolasOfAnyWidth) {
  for (const double best : {1e-7, 1e-3, 0.3, 1.0, 4.0, 1e5}) {
    const AlongLine value = [=](double t) { return t * t / (2 * best) - t; };
    const AlongLine slope = [=](double t) { return t / best - 1; };
    LineSearch search(/*flatness=*/0.3);
    ASSERT_EQ(SearchAlong(search, value, slope), Verdict::kAccept) << best;
    EXPECT_LE(value(search.length()), -1e-4 * search.length()) << best;
    EXPECT_GE(slope(search.length()), -0.3) << best;
    if (best == 1) {
      EXPECT_EQ(search.length(), 1);
    }
  }
}

TEST(LineSearch, BacksAwayFromAnOverflow) {
  LineSearch search(0.7);
  const AlongLine value = [](double t) { return t > 1e-9 ? HUGE_VAL : t * t * 1e9 - t; };
  ASSERT_EQ(SearchAlong(search, value, [](double t) { return 2e9 * t - 1; }), Verdict::kAccept);
  EXPECT_LT(value(search.length()), 0);
}

TEST(LineSearch, FailsUphill) {
  LineSearch search(0.7);
  EXPECT_EQ(SearchAlong(search, std::identity(), [](double) { return 1; }), Verdict::kFail);
}

TEST(LineSearch, TrustsTheSlopesWhereTheValuesAreNoise) {
  const AlongLine noise = [](double) { return 1e-16; };
  const AlongLine slope = [](double t) { return 1e-20 * (t - 1); };
  LineSearch search(0.7);
  EXPECT_EQ(SearchAlong(search, noise, slope, /*noise=*/0), Verdict::kFail);
  EXPECT_EQ(SearchAlong(search, noise, slope, /*noise=*/1e-15), Verdict::kAccept);
}

Vector DrawVector(Index size, Random& random) {
  return Vector::NullaryExpr(size, [&] { return random.Normal(); });
}

// Steps on a quadratic, under a diagonal preconditioner.
struct Walk {
  static constexpr Index kSize = 6;
  static constexpr Index kDepth = 3;

  Walk() {
    Random random(1);
    const Eigen::MatrixXd root = DrawVector(kSize * kSize, random).reshaped(kSize, kSize);
    const Eigen::MatrixXd hessian = root.lazyProduct(root.transpose());
    preconditioner = DrawVector(kSize, random).cwiseAbs();
    for (int k = 0; k < 8; ++k) {
      points.push_back(DrawVector(kSize, random));
      gradients.emplace_back(hessian.lazyProduct(points.back()));
    }
  }

  // By the textbook's updates of the whole inverse Hessian.
  Vector TextbookDirection(Index at) const {
    const auto change = [](const std::vector<Vector>& of, Index k) {
      return Vector(of[k] - of[k - 1]);
    };
    Eigen::MatrixXd inverse = preconditioner.asDiagonal();
    if (at > 0) {
      const Vector y = change(gradients, at);
      inverse *= change(points, at).dot(y) / y.dot(preconditioner.cwiseProduct(y));
    }
    for (Index k = std::max<Index>(1, at - kDepth + 1); k <= at; ++k) {
      const Vector s = change(points, k), y = change(gradients, k);
      const Eigen::MatrixXd v =
          Eigen::MatrixXd::Identity(kSize, kSize) - y * s.transpose() / s.dot(y);
      inverse = (v.transpose().lazyProduct(inverse).eval().lazyProduct(v)).eval() +
                s * s.transpose() / s.dot(y);
    }
    return -inverse.lazyProduct(gradients[at]);
  }

  // For an agent that holds the entries `part`.
  void ExpectTextbookDirections(Index first, Index size, Network* network) const {
    SecantMemory memory(size, kDepth, /*scale_kept=*/0, network);
    const auto own = [&](const Vector& whole) { return Vector(whole.segment(first, size)); };
    Vector direction(size);
    for (Index k = 0; k < std::ssize(points); ++k) {
      if (k > 0)
        memory.Record(own(points[k - 1]), own(points[k]), own(gradients[k - 1]), own(gradients[k]));
      const double slope = memory
                               .Direction(own(gradients[k]),
                                          own(preconditioner.cwiseProduct(gradients[k])), direction)
                               .value();
      const Vector expected = TextbookDirection(k);
      EXPECT_LT((direction - own(expected)).norm(), 1e-11 * expected.norm()) << k;
      EXPECT_NEAR(slope, expected.dot(gradients[k]), 1e-11 * std::abs(slope)) << k;
    }
  }

  Vector preconditioner;
  std::vector<Vector> points;
  std::vector<Vector> gradients;
};

TEST(SecantMemory, GivesTheDirectionOfBfgsOnItsLastSteps) {
  Walk().ExpectTextbookDirections(0, Walk::kSize, nullptr);
}

TEST(SecantMemory, GivesTheSameWithThePointSpreadOverAgents) {
  const Walk walk;
  EXPECT_OK(RunAgents(NamedTopology("line", 3), [&](Network& network) {
    walk.ExpectTextbookDirections(2 * network.rank(), 2, &network);
    return absl::OkStatus();
  }));
}

TEST(SecantMemory, DropsAStepAlongWhichTheObjectiveCurvesDown) {
  SecantMemory memory(1, 3, 0, nullptr);
  const Vector zero = Vector::Zero(1), one = Vector::Ones(1);
  Vector direction(1);
  ASSERT_OK(memory.Direction(-one, -one, direction));
  memory.Record(zero, one, -one, -2 * one);
  EXPECT_EQ(memory.Direction(-2 * one, -2 * one, direction).value(), -4);
  EXPECT_TRUE(memory.empty());
}

Vector Minimise(Prox& g, Vector start, int evaluations,
                const std::function<double(VectorIn, VectorRef)>& function) {
  const Index size = start.size();
  Descent descent({.size = size, .primal = size, .depth = 10, .flatness = 0.7}, g, nullptr);
  descent.trial() = start;
  Vector& gradient = start;
  for (int k = 0; k < evaluations; ++k) {
    const double value = function(descent.trial(), gradient);
    if (descent.Judge(value, gradient).value()) {
      EXPECT_OK(descent.Aim());
    }
  }
  return descent.point();
}

TEST(Descent, SolvesRosenbrocksValleyInAHundredEvaluations) {
  const auto valley = [](VectorIn x, VectorRef gradient) {
    const double wall = x[1] - x[0] * x[0];
    gradient << 2 * (x[0] - 1) - 400 * x[0] * wall, 200 * wall;
    return (1 - x[0]) * (1 - x[0]) + 100 * wall * wall;
  };
  const Vector x = Minimise(*ElasticNetTerm(0, 0, 2), Eigen::Vector2d(-1.2, 1), 100, valley);
  EXPECT_LT((x - Vector::Ones(2)).norm(), 1e-9);
}

TEST(Descent, LandsExactlyOnTheKinksOfALasso) {
  const Eigen::Vector4d curvatures(1, 30, 0.1, 400), pulls(3, 0.5, -2, -0.9);
  const auto bowl = [&](VectorIn x, VectorRef gradient) {
    gradient = curvatures.cwiseProduct(x) - pulls;
    return x.dot(gradient - pulls) / 2;
  };
  const Vector x = Minimise(*ElasticNetTerm(1, 0, 4), Vector::Ones(4), 100, bowl);
  EXPECT_LT((x - Eigen::Vector4d(2, 0, -10, 0)).norm(), 1e-9);
  EXPECT_EQ(x[1], 0);
  EXPECT_EQ(x[3], 0);
}

}  // namespace
}  // namespace dgdmax
