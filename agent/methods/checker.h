#pragma once

#include "agent/methods/method.h"
#include "agent/problem/coordinates.h"

namespace dgdmax {

// How near a run is to a solution, at the average x and in the user's coordinates.
struct Measures {
  // p + g.
  double objective = 0;
  // Not yet divided by its value at x = 0.
  double stationarity = 0;
  // The paper's three measures, with eta = 1.
  double prox_gradient = 0;
  double consensus_error = 0;
  double dual_residual = 0;
};

// Measures a method's iterates by sums along the tree, without changing them. Calls are collective.
class Checker {
 public:
  // Numbers that ride along in a pass and arrive at the root as sums.
  using WorkCounts = Eigen::Vector4d;

  // `lipschitz` is the L of the paper's measures.
  Checker(Problem& problem, const Coordinates& coordinates, Network& network, double lipschitz);

  // Complete at the root. For a method that has done no work yet and stands at zero, `at_zero`
  // spares the passes that would repeat it.
  absl::StatusOr<Measures> Measure(const Method& method, WorkCounts& work,
                                   const std::optional<Measures>& at_zero = std::nullopt);

  // At the root, with no pass, for a method that keeps its sums. It is not collective.
  Measures ReadSums(const Method& method);

  // The objective and the stationarity there. It leaves that point in average().
  absl::StatusOr<Measures> MeasureAtZero();

  // Sets average() to that of the agents' x.
  absl::Status Average(const Method& method);
  const Vector& average() const { return average_; }

 private:
  // The entries of sums_ in front of the gradient of phi.
  enum Sum {
    kPrimalSpread,
    kDualSpread,
    kWorkCounts,
    kSums = kWorkCounts + int{WorkCounts::SizeAtCompileTime}
  };

  VectorRef gradient() { return sums_.tail(average_.size()); }
  absl::StatusOr<Measures> MeasurePrimal();
  absl::Status AddTermsOfPhi(const Method& method);
  void ReadTermsOfPhi(Measures& measures);
  double PrimalSpread(VectorIn x);
  double ProxGradientNorm();

  Problem& problem_;
  const Coordinates& coordinates_;
  Network& network_;
  const double lipschitz_;
  const double share_;
  const Index model_size_;
  Vector average_;
  Vector sums_;
  Vector scratch_;
  Vector y_;
  Vector mixed_y_;
};

}  // namespace dgdmax
