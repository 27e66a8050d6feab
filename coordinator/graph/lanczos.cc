// Lanczos's three-term recurrence, never restarted. The extreme eigenvalues of a long ring or line
// lie so close together that they take about m steps, whose progress a restart would throw away.
// Lost orthogonality only repeats eigenvalues, so no basis is kept and memory stays linear.

#include "coordinator/graph/lanczos.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include "common/base/random.h"

namespace dgdmax {
namespace {

struct Tridiagonal {
  // Sturm's count of the eigenvalues below `shift`.
  size_t CountBelow(double shift) const {
    size_t count = 0;
    double pivot = 1;
    for (size_t i = 0; i < diagonal.size(); ++i) {
      pivot = diagonal[i] - shift - before_diagonal[i] * before_diagonal[i] / pivot;
      if (pivot == 0) pivot = std::numeric_limits<double>::min();
      if (pivot < 0) ++count;
    }
    return count;
  }

  // The eigenvalue with `rank` others below it, by bisection.
  double Eigenvalue(size_t rank) const {
    double low = -3 * largest_entry;
    double high = 3 * largest_entry;
    for (int halvings = 0; halvings < 64; ++halvings) {
      const double middle = (low + high) / 2;
      (CountBelow(middle) > rank ? high : low) = middle;
    }
    return low;
  }

  EigenvalueRange Range() const { return {Eigenvalue(0), Eigenvalue(diagonal.size() - 1)}; }

  void Append(double before, double on_diagonal) {
    before_diagonal.push_back(before);
    diagonal.push_back(on_diagonal);
    largest_entry = std::max({largest_entry, before, std::abs(on_diagonal)});
  }

  std::vector<double> before_diagonal;
  std::vector<double> diagonal;
  double largest_entry = 0;
};

// Extended precision keeps the rounding of a long sum below the accuracy that is promised.
double WideDot(const Eigen::VectorXd& a, const Eigen::VectorXd& b) {
  return static_cast<double>(a.cwiseProduct(b).cast<long double>().sum());
}

// Returns the length that the centred vector had.
double CentreAndNormalise(Eigen::VectorXd& vector) {
  vector.array() -= std::accumulate(vector.begin(), vector.end(), 0.0) / vector.size();
  const double length = std::sqrt(WideDot(vector, vector));
  if (length != 0) vector /= length;
  return length;
}

}  // namespace

EigenvalueRange EigenvaluesOffConsensus(int size, const MatrixProduct& multiply) {
  constexpr double kAccuracy = 1e-14;
  Eigen::VectorXd previous = Eigen::VectorXd::Zero(size);
  Eigen::VectorXd current(size);
  Random random(0);
  for (double& entry : current) entry = random.Normal();
  CentreAndNormalise(current);

  Tridiagonal projection;
  EigenvalueRange earlier{HUGE_VAL, -HUGE_VAL};
  double beta = 0;
  for (int step = 1, next_look = 16;; ++step) {
    Eigen::VectorXd next = multiply(current) - beta * previous;
    const double alpha = WideDot(next, current);
    next -= alpha * current;
    projection.Append(beta, alpha);
    beta = CentreAndNormalise(next);
    const double tolerance = kAccuracy * projection.largest_entry;
    if (beta <= tolerance || step > 8 * size) return projection.Range();
    if (step == next_look) {
      const EigenvalueRange range = projection.Range();
      if (earlier.smallest - range.smallest <= tolerance &&
          range.largest - earlier.largest <= tolerance) {
        return range;
      }
      earlier = range;
      next_look += std::max(16, step / 4);
    }
    previous = std::exchange(current, std::move(next));
  }
}

}  // namespace dgdmax
