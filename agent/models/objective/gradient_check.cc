#include "agent/models/objective/gradient_check.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "agent/models/objective/inner_solver.h"
#include "common/base/random.h"

namespace dgdmax {
namespace {

constexpr int kCheckedPoints = 3;
// Longer vectors are tested in this many blocks, and a block that fails is bisected.
constexpr size_t kMostBlocks = 100;
constexpr double kCheckTolerance = 1e-4;

// One variable's part of an evaluation.
struct Side {
  Vector point;
  Vector gradient;
};

struct Sample {
  Side x;
  Side y;
  double value = 0;
};

// A directional derivative, as the objective claims it and as its values show it.
struct Slope {
  double claimed = 0;
  double measured = 0;
  // Their difference over what rounding explains.
  double excess = std::numeric_limits<double>::infinity();
};

class Examiner {
 public:
  Examiner(JobObjective& job, uint64_t seed) : job_(job), random_(seed) {}

  absl::StatusOr<std::vector<Finding>> Run() {
    for (int point = 0; point < kCheckedPoints; ++point) {
      Vector x = Near(job_.Start(), *job_.g);
      ASSIGN_OR_RETURN(const Sample sample, SampleAt(std::move(x), RandomY()));
      RETURN_IF_ERROR(CheckGradient(sample, &Sample::x, "x"));
      RETURN_IF_ERROR(CheckGradient(sample, &Sample::y, "y"));
      RETURN_IF_ERROR(CheckRepeatable(sample));
      RETURN_IF_ERROR(CheckCurvature(sample));
      if (job_.info.has_maximizer) RETURN_IF_ERROR(CheckMaximizer(sample));
    }
    return findings_;
  }

 private:
  // Keeps each subject's first fault.
  void Record(const std::string& subject, bool passed, const std::string& fault) {
    auto finding = std::ranges::find(findings_, subject, &Finding::subject);
    if (finding == findings_.end()) finding = findings_.insert(finding, {subject, ""});
    if (!passed && finding->fault.empty()) finding->fault = fault;
  }

  // A mean of projections, which mostly lies inside the domain and not on its edge.
  Vector Near(const Vector& centre, Prox& term) {
    constexpr int kDraws = 8;
    Vector mean = Vector::Zero(centre.size());
    for (int draw = 0; draw < kDraws; ++draw) {
      Vector point = centre;
      for (double& entry : point) entry += random_.Normal();
      term.Apply(0, point);
      mean += point / kDraws;
    }
    return mean;
  }

  Vector RandomY() { return Near(Vector::Zero(job_.info.y_size), *job_.h); }

  absl::StatusOr<Sample> SampleAt(Vector x, Vector y) const {
    Sample sample = {{std::move(x), Vector(job_.info.x_size)},
                     {std::move(y), Vector(job_.info.y_size)}};
    ASSIGN_OR_RETURN(sample.value, job_.Evaluate(sample.x.point, sample.y.point, sample.x.gradient,
                                                 sample.y.gradient));
    return sample;
  }

  // Along random signs on the coordinates from `first` up to `last`, at the step that fits best.
  absl::StatusOr<Slope> SlopeAlong(const Sample& sample, Side Sample::*side, size_t first,
                                   size_t last) {
    const Vector& gradient = (sample.*side).gradient;
    Vector direction = Vector::Zero(gradient.size());
    for (size_t i = first; i < last; ++i)
      direction[i] = i > first && random_.Below(2) == 0 ? -1 : 1;
    const double claimed = direction.dot(gradient);
    Slope best;
    for (const double step : {1e-5, 1e-3, 1e-7}) {
      double measured = 0;
      for (const double signed_step : {step, -step}) {
        Sample moved = sample;
        (moved.*side).point += signed_step * direction;
        ASSIGN_OR_RETURN(moved, SampleAt(std::move(moved.x.point), std::move(moved.y.point)));
        measured += (moved.value - sample.value) / (2 * signed_step);
      }
      const double allowed = kCheckTolerance * std::abs(claimed) + 1e-8 * gradient.norm() +
                             1e-15 * std::abs(sample.value) / step + 1e-12;
      const double excess = std::abs(measured - claimed) / allowed;
      if (excess < best.excess) best = {claimed, measured, excess};
      if (excess <= 1) break;
    }
    return best;
  }

  absl::Status CheckGradient(const Sample& sample, Side Sample::*side, const char* name) {
    const std::string subject = absl::StrCat("gradient in ", name);
    const size_t size = (sample.*side).point.size();
    const size_t blocks = std::min(size, kMostBlocks);
    for (size_t block = 0; block < blocks; ++block) {
      size_t first = block * size / blocks;
      size_t last = (block + 1) * size / blocks;
      ASSIGN_OR_RETURN(Slope slope, SlopeAlong(sample, side, first, last));
      while (slope.excess > 1 && last - first > 1) {
        const size_t middle = (first + last) / 2;
        ASSIGN_OR_RETURN(const Slope left, SlopeAlong(sample, side, first, middle));
        ASSIGN_OR_RETURN(const Slope right, SlopeAlong(sample, side, middle, last));
        (left.excess > right.excess ? last : first) = middle;
        slope = left.excess > right.excess ? left : right;
      }
      Record(subject, slope.excess <= 1,
             absl::StrCat("entry ", first, " is ", slope.claimed,
                          ", but differences of the value give ", slope.measured));
      if (slope.excess > 1) break;
    }
    return absl::OkStatus();
  }

  absl::Status CheckRepeatable(const Sample& sample) {
    ASSIGN_OR_RETURN(const Sample again, SampleAt(sample.x.point, sample.y.point));
    Record("repeatability",
           again.value == sample.value && again.x.gradient == sample.x.gradient &&
               again.y.gradient == sample.y.gradient,
           "two calls at one point gave different results");
    if (job_.info.y_size == 0) return absl::OkStatus();
    Vector alone(job_.info.y_size);
    RETURN_IF_ERROR(job_.GradientY(sample.x.point, sample.y.point, alone));
    Record("gradient in y",
           (alone - sample.y.gradient).norm() <= kCheckTolerance * sample.y.gradient.norm(),
           "asked for alone, it differs from the one that comes with the value");
    return absl::OkStatus();
  }

  absl::Status CheckCurvature(const Sample& sample) {
    const ObjectiveInfo& info = job_.info;
    const auto gradient = [&](VectorIn y, VectorRef out) {
      return job_.GradientY(sample.x.point, y, out);
    };
    ASSIGN_OR_RETURN(const auto probed, ProbeConcavity(gradient, *job_.h, info.y_size));
    if (!probed) return absl::OkStatus();
    Record("strong concavity in y", probed->smallest > 1e-10 * std::abs(probed->largest),
           absl::StrCat("the second derivative along one direction is ", 0.0 - probed->smallest));
    if (info.mu) {
      Record("mu", probed->smallest >= *info.mu * (1 - kCheckTolerance),
             absl::StrCat("it is given as ", *info.mu,
                          ", but the concavity along one direction is ", probed->smallest));
    }
    if (info.lipschitz_y) RecordSmoothness("lipschitz_y", *info.lipschitz_y, probed->largest);
    if (!info.lipschitz) return absl::OkStatus();
    ASSIGN_OR_RETURN(const Sample other, SampleAt(Near(sample.x.point, *job_.g), sample.y.point));
    const double change = (other.x.gradient - sample.x.gradient).squaredNorm() +
                          (other.y.gradient - sample.y.gradient).squaredNorm();
    const double moved = (other.x.point - sample.x.point).squaredNorm();
    RecordSmoothness("lipschitz", *info.lipschitz,
                     std::max(probed->largest, moved > 1e-20 ? std::sqrt(change / moved) : 0));
    return absl::OkStatus();
  }

  void RecordSmoothness(const char* subject, double given, double seen) {
    Record(
        subject, seen <= given * (1 + kCheckTolerance),
        absl::StrCat("it is given as ", given, ", but the gradient changes at a rate of ", seen));
  }

  // The maximiser is the one fixed point of a proximal gradient step.
  absl::Status CheckMaximizer(const Sample& sample) {
    Vector shift(job_.info.y_size);
    const double typical = sample.y.gradient.norm() / std::sqrt(shift.size());
    for (double& entry : shift) entry = typical * random_.Normal();
    Vector y(shift.size());
    RETURN_IF_ERROR(job_.Maximize(sample.x.point, shift, y));
    ASSIGN_OR_RETURN(const Sample best, SampleAt(sample.x.point, y));
    const double step = sample.y.point.norm() / std::max(sample.y.gradient.norm(), 1e-100);
    y += step * (best.y.gradient - shift);
    job_.h->Apply(step, y);
    const double moved = (y - best.y.point).norm();
    Record("maximiser", moved <= 1e-6 * (y.norm() + sample.y.point.norm()),
           absl::StrCat("it does not maximise f(x, y) - h(y) - <shift, y>: a proximal gradient ",
                        "step moves it by ", moved));
    return absl::OkStatus();
  }

  JobObjective& job_;
  Random random_;
  std::vector<Finding> findings_;
};

}  // namespace

absl::StatusOr<std::vector<Finding>> CheckObjective(JobObjective& job, uint64_t seed) {
  return Examiner(job, seed).Run();
}

}  // namespace dgdmax
