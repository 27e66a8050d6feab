// With t = Q (x - x*) for a reflection Q, and s = y - y*, the agents' mean is
//
//   sum_k d_k t_k^2 / 2 + 2 sum_k t_k s_k - |s|^2 / 2 - <g', x - x*> + <h', s>,
//
// where g' and h' are subgradients at x* and y*, which makes that pair stationary. Each d_k is at
// least 1, or else -1 with |y*_k| >= 1. There the maximum over y_k adds a slope of at least 2 to
// every secant of grad p through x*, so p has no other stationary point.
//
// Agent i adds a random term and takes away that of agent i + 1, so that the mean is unchanged.

#include "agent/models/objective/quadratic.h"

#include <cmath>

#include "common/base/random.h"

namespace dgdmax {
namespace {

constexpr double kCoupling = 2;
constexpr double kOwnCurvatureX = 4;
constexpr double kOwnCurvatureY = 0.5;
// The largest eigenvalue of [[d, 2], [2, -1]] in size, for d from -1 to 2.
constexpr double kMeanSmoothness = 3;

Vector UniformVector(Random& random, size_t size) {
  Vector values(size);
  for (double& value : values) value = 2 * random.Uniform() - 1;
  return values;
}

Vector UnitVector(Random& random, size_t size) { return UniformVector(random, size).normalized(); }

// curvature * <axis, z>^2 / 2 + <slope, z>
class RandomTerm {
 public:
  RandomTerm(Random random, size_t size, double curvature)
      : axis_(UnitVector(random, size)),
        slope_(UniformVector(random, size)),
        curvature_(curvature) {}

  // Returns `sign` times the value, and adds as much of the gradient.
  double Add(double sign, VectorIn z, VectorRef gradient) const {
    const double along = axis_.dot(z);
    gradient += sign * (curvature_ * along * axis_ + slope_);
    return sign * (curvature_ * along * along / 2 + slope_.dot(z));
  }

 private:
  Vector axis_;
  Vector slope_;
  double curvature_;
};

// A point and a subgradient of a term there.
struct PlantedPoint {
  PlantedPoint(Random& random, size_t size, Prox& term) : subgradient(UniformVector(random, size)) {
    // Under an l1 term, even coordinates end up beyond 1 in size and odd ones on the kink.
    for (size_t k = 0; k < size; ++k) {
      subgradient[k] =
          k % 2 == 0 ? subgradient[k] + std::copysign(1.5, subgradient[k]) : 0.2 * subgradient[k];
    }
    point = subgradient;
    term.Apply(1, point);
    subgradient -= point;
  }

  Vector point;
  Vector subgradient;
};

class QuadraticObjective final : public Objective {
 public:
  QuadraticObjective(const ObjectiveContext& context, Random common, size_t x_size, Prox& g,
                     Prox& h, bool nonconvex_mean)
      : x_(common, x_size, g),
        y_(common, x_size / 2, h),
        mirror_(UnitVector(common, x_size)),
        curvatures_(x_size),
        offset_(x_size),
        own_x_(Stream(context, 0, 0), x_size, kOwnCurvatureX),
        next_x_(Stream(context, 1, 0), x_size, kOwnCurvatureX),
        own_y_(Stream(context, 0, 1), x_size / 2, kOwnCurvatureY),
        next_y_(Stream(context, 1, 1), x_size / 2, kOwnCurvatureY) {
    for (size_t k = 0; k < x_size; ++k) {
      const bool concave = nonconvex_mean && k < x_size / 2 && k % 2 == 0;
      curvatures_[k] = concave ? -1 : 1 + common.Uniform();
    }
  }

  const Vector& best_x() const { return x_.point; }
  const Vector& best_y() const { return y_.point; }

  ObjectiveInfo Describe() const override {
    return {.x_size = static_cast<size_t>(x_.point.size()),
            .y_size = static_cast<size_t>(y_.point.size()),
            .prox_g = kQuadraticG,
            .prox_h = kQuadraticH,
            .mu = 1 - kOwnCurvatureY,
            .lipschitz = kMeanSmoothness + kOwnCurvatureX,
            .lipschitz_y = 1 + kOwnCurvatureY};
  }

  absl::StatusOr<double> Evaluate(ConstSpan x, ConstSpan y, Span gradient_x,
                                  Span gradient_y) override {
    return EvaluateVectors(AsConstVector(x), AsConstVector(y), AsVector(gradient_x),
                           AsVector(gradient_y));
  }

 private:
  double EvaluateVectors(VectorIn x, VectorIn y, VectorRef gradient_x, VectorRef gradient_y) {
    Vector& t = offset_;
    const auto s = y - y_.point;
    t = x - x_.point;
    double value = -x_.subgradient.dot(t);
    Reflect(t);
    gradient_x = curvatures_.cwiseProduct(t);
    gradient_y = kCoupling * t.head(y.size()) - s + y_.subgradient;
    value += gradient_x.dot(t) / 2 + (gradient_y + s / 2).dot(s);
    gradient_x.head(y.size()) += kCoupling * s;
    Reflect(gradient_x);
    gradient_x -= x_.subgradient;

    value += own_x_.Add(1, x, gradient_x);
    value += next_x_.Add(-1, x, gradient_x);
    value += own_y_.Add(1, y, gradient_y);
    return value + next_y_.Add(-1, y, gradient_y);
  }

  static constexpr uint64_t kFirstStream = uint64_t{1} << 40;

  static Random Stream(const ObjectiveContext& context, int agents_ahead, int variable) {
    const uint64_t agent = (context.agent + agents_ahead) % context.agents;
    return Random(context.seed, kFirstStream + 2 * agent + variable);
  }

  void Reflect(VectorRef z) const { z -= 2 * mirror_.dot(z) * mirror_; }

  PlantedPoint x_;
  PlantedPoint y_;
  Vector mirror_;
  Vector curvatures_;
  Vector offset_;
  RandomTerm own_x_;
  RandomTerm next_x_;
  RandomTerm own_y_;
  RandomTerm next_y_;
};

}  // namespace

std::unique_ptr<Objective> PlantQuadratic(const ObjectiveContext& context, JobObjective& job) {
  constexpr uint64_t kCommonStream = uint64_t{1} << 39;
  auto objective = std::make_unique<QuadraticObjective>(
      context, Random(context.seed, kCommonStream), job.info.x_size, *job.g, *job.h,
      job.info.prox_h == kQuadraticH);
  job.solution = objective->best_x();
  job.optimum = job.g->Value(objective->best_x()) - job.h->Value(objective->best_y());
  return objective;
}

}  // namespace dgdmax
