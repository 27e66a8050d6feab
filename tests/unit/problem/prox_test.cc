#include "agent/problem/prox.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <vector>

#include "agent/kernels/simplex.h"

#include "common/base/random.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

constexpr size_t kTermSize = 11;
constexpr double kSlack = 1e-9;

double Dot(ConstSpan a, ConstSpan b) { return AsConstVector(a).dot(AsConstVector(b)); }
double Total(ConstSpan u) { return AsConstVector(u).sum(); }

double SumOfMagnitudes(ConstSpan u) {
  return std::accumulate(u.begin(), u.end(), 0.0,
                         [](double sum, double entry) { return sum + std::abs(entry); });
}

double TwoNorm(ConstSpan u) { return std::sqrt(Dot(u, u)); }

double LargestMagnitude(ConstSpan u) { return std::max(std::ranges::max(u), -std::ranges::min(u)); }

// Whether u is in the term's domain and s is a subgradient there.
using Optimality = std::function<bool(ConstSpan u, ConstSpan s)>;

Optimality OfElasticNet(double l1, double l2) {
  return [=](ConstSpan u, ConstSpan s) {
    for (size_t i = 0; i < u.size(); ++i) {
      const double miss =
          u[i] == 0 ? std::abs(s[i]) - l1 : std::abs(s[i] - l2 * u[i] - std::copysign(l1, u[i]));
      if (miss > kSlack) return false;
    }
    return true;
  };
}

Optimality OfGroupLasso(double weight, const std::vector<size_t>& sizes) {
  return [=](ConstSpan u, ConstSpan s) {
    size_t first = 0;
    for (const size_t size : sizes) {
      const ConstSpan group = u.subspan(first, size);
      const ConstSpan slope = s.subspan(first, size);
      if (TwoNorm(slope) > weight + kSlack) return false;
      if (std::abs(Dot(slope, group) - weight * TwoNorm(group)) > kSlack) return false;
      first += size;
    }
    return true;
  };
}

Optimality OfBox(double lower, double upper) {
  return [=](ConstSpan u, ConstSpan s) {
    for (size_t i = 0; i < u.size(); ++i) {
      if (u[i] < lower || u[i] > upper) return false;
      if ((s[i] > 0 && u[i] != upper) || (s[i] < 0 && u[i] != lower)) return false;
    }
    return true;
  };
}

// s is normal to a set at u if no point of the set goes further along s.
Optimality OfBall(double radius, double (*norm)(ConstSpan), double (*dual_norm)(ConstSpan)) {
  return [=](ConstSpan u, ConstSpan s) {
    return norm(u) <= radius + kSlack && radius * dual_norm(s) <= Dot(s, u) + kSlack;
  };
}

Optimality OfSimplex(double total) {
  return [=](ConstSpan u, ConstSpan s) {
    return std::ranges::min(u) >= 0 && std::abs(Total(u) - total) <= kSlack &&
           total * std::ranges::max(s) <= Dot(s, u) + kSlack;
  };
}

struct TermCase {
  std::string text;
  Optimality optimal;
};

std::vector<TermCase> TermCases() {
  return {{"zero", OfElasticNet(0, 0)},
          {"l1:0.7", OfElasticNet(0.7, 0)},
          {"squared-l2:3", OfElasticNet(0, 3)},
          {"elastic-net:0.4,2", OfElasticNet(0.4, 2)},
          {"group-lasso:1.5,4", OfGroupLasso(1.5, {4, 4, 3})},
          {"group-lasso:0.8,1,7,3", OfGroupLasso(0.8, {1, 7, 3})},
          {"box:-0.5,2", OfBox(-0.5, 2)},
          {"box:-inf,-1", OfBox(-HUGE_VAL, -1)},
          {"non-negative", OfBox(0, HUGE_VAL)},
          {"l2-ball:2", OfBall(2, TwoNorm, TwoNorm)},
          {"l1-ball:3", OfBall(3, SumOfMagnitudes, LargestMagnitude)},
          {"simplex", OfSimplex(1)},
          {"simplex:4", OfSimplex(4)}};
}

// Points of many sizes, some with ties and zeros.
std::vector<double> TrialPoint(Random& random, size_t size) {
  const double scale = std::pow(10, 4 * random.Uniform() - 2.5);
  const bool rounded = random.Below(4) == 0;
  std::vector<double> point(size);
  for (double& entry : point) {
    entry = scale * (rounded ? std::round(random.Normal()) : random.Normal());
  }
  return point;
}

TEST(Prox, ItsSlopeIsTheDerivativeOfItsImage) {
  constexpr double kNudge = 1e-7;
  for (const TermCase& term : TermCases()) {
    const std::unique_ptr<Prox> prox = MakeProx(term.text, kTermSize, "g").value();
    for (const double scale : {0.05, 1.0, 3.0}) {
      Random random(1);
      const auto draw = [&] {
        return Vector(Vector::NullaryExpr(kTermSize + 1, [&] { return random.Normal(); }));
      };
      const Vector point = scale * draw(), along = draw(),
                   steps = Vector::Constant(point.size(), 0.6);
      Vector image = point, nudged = point + kNudge * along;
      prox->ApplyScaled(steps, image);
      prox->ApplyScaled(steps, nudged);
      ProxSlope slope(point.size());
      prox->Linearize(steps, point, image, slope);
      Vector change = slope.diagonal.cwiseProduct(along);
      for (const auto [first, size, factor] : slope.blocks) {
        const Vector direction = slope.direction.segment(first, size);
        change.segment(first, size) +=
            factor * direction.dot(along.segment(first, size)) * direction;
      }
      EXPECT_LT(((nudged - image) / kNudge - change).norm(), 1e-5) << term.text << " at " << scale;
    }
  }
}

TEST(Prox, MeetsItsOptimalityConditionAndLeavesFurtherCoordinatesFree) {
  for (const TermCase& term : TermCases()) {
    const std::unique_ptr<Prox> prox = MakeProx(term.text, kTermSize, "g").value();
    for (uint64_t seed = 0; seed < 300; ++seed) {
      Random random(seed);
      const std::vector<double> point = TrialPoint(random, kTermSize + 1);
      std::vector<double> steps(point.size(), 0.1 + 3 * random.Uniform());
      std::vector<double> u = point;
      if (seed % 2 == 0) {
        prox->Apply(steps[0], AsVector(u));
      } else {
        for (double& step : steps) step += prox->separable() ? random.Uniform() : 0;
        prox->ApplyScaled(AsVector(steps), AsVector(u));
      }
      std::vector<double> s(kTermSize);
      for (size_t i = 0; i < kTermSize; ++i) s[i] = (point[i] - u[i]) / steps[i];
      ASSERT_TRUE(term.optimal(ConstSpan(u).first(kTermSize), s)) << term.text << " " << seed;
      ASSERT_EQ(u.back(), point.back()) << term.text;
    }
  }
}

TEST(Prox, ValuesAreThoseOfTheTerms) {
  const std::vector<double> point = {3, -4, 12, 100};
  const auto value = [&](const char* text) {
    return MakeProx(text, 3, "g").value()->Value(AsConstVector(point));
  };
  EXPECT_EQ(value(""), 0);
  EXPECT_EQ(value("l1:2"), 38);
  EXPECT_EQ(value("squared-l2:2"), 169);
  EXPECT_EQ(value("elastic-net:1,2"), 188);
  EXPECT_EQ(value("group-lasso:2,2"), 34);
}

TEST(Prox, KinksAreWhereNearbyPointsAreSentToZero) {
  for (const TermCase& term : TermCases()) {
    const std::unique_ptr<Prox> prox = MakeProx(term.text, kTermSize, "g").value();
    Vector point = Vector::Constant(kTermSize + 1, -1e-9);
    prox->Apply(1, point);
    EXPECT_EQ(prox->kinked(), prox->separable() ? (point.array() == 0).count() : 0) << term.text;
  }
}

TEST(Prox, BadTextNamesTheRule) {
  const auto error = [](const char* text) { return MakeProx(text, 6, "g").status(); };
  EXPECT_TRUE(IsBadInput(error("lasso"), "l1:C"));
  EXPECT_TRUE(IsBadInput(error("l1"), "write it as l1:C"));
  EXPECT_TRUE(IsBadInput(error("zero:1"), "write it as zero"));
  EXPECT_TRUE(IsBadInput(error("l1:nan"), "is not a number"));
  EXPECT_TRUE(IsBadInput(error("l1:-1"), "at least 0"));
  EXPECT_TRUE(IsBadInput(error("box:2,1"), "no number lies between"));
  EXPECT_TRUE(IsBadInput(error("l2-ball:0"), "above 0"));
  EXPECT_TRUE(IsBadInput(error("group-lasso:1,2.5"), "whole number"));
  EXPECT_TRUE(IsBadInput(error("group-lasso:1,2,3"), "hold 5 coordinates, not 6"));
}

TEST(Simplex, IsOptimalAtEverySize) {
  for (const size_t size : {1, 2, 3, 4, 5, 7, 64, 32561}) {
    for (uint64_t seed = 0; seed < 10; ++seed) {
      Random random(seed);
      std::vector<double> s = TrialPoint(random, size);
      if (seed % 2 == 0) AsVector(s) /= static_cast<double>(size);
      std::vector<double> u = s;
      ProjectOntoSimplex(u);
      AsVector(s) -= AsVector(u);
      ASSERT_TRUE(OfSimplex(1)(u, s)) << size << " " << seed;
    }
  }
}

TEST(Simplex, IsOptimalWhereASampleOfTheEntriesMisleads) {
  // The sample takes every sixteenth entry.
  for (const double lift : {-1.0, -1e-4, 1e-4, 1e-2, 1e6}) {
    Random random(1);
    std::vector<double> s(8192);
    for (size_t i = 0; i < s.size(); ++i) s[i] = 1e-3 * random.Normal() + (i % 16 == 0 ? lift : 0);
    std::vector<double> u = s;
    ProjectOntoSimplex(u);
    for (size_t i = 0; i < s.size(); ++i) s[i] = (s[i] - std::max(lift, 0.0)) - u[i];
    EXPECT_TRUE(OfSimplex(1)(u, s)) << lift;
  }
}

TEST(Simplex, KeepsItsDigitsWhenEntriesAreHuge) {
  std::vector<double> point = {1e15 + 0.5, 1e15, -1e300, 1e15 - 4, 0};
  ProjectOntoSimplex(point);
  EXPECT_EQ(point, (std::vector<double>{0.75, 0.25, 0, 0, 0}));
  point = {-1e300, 1e300, 1e299};
  ProjectOntoL1Ball(point, 3);
  EXPECT_EQ(point, (std::vector<double>{-1.5, 1.5, 0}));
}

TEST(Simplex, DoesNotHideANumberThatIsNotFinite) {
  for (const double bad : {std::nan(""), HUGE_VAL}) {
    std::vector<double> point = {0.1, bad, 0.3, 0.2, 0.5};
    ProjectOntoSimplex(point);
    EXPECT_TRUE(std::isnan(Total(point)));
  }
}

}  // namespace
}  // namespace dgdmax
