#pragma once

#include <array>
#include <vector>

#include "agent/methods/method.h"
#include "agent/net/network.h"
#include "agent/problems/problem.h"

namespace dgdmax {

// How near a run is to a solution, at the average x and in the user's coordinates.
struct Measures {
  // p + g where p is exact, and otherwise the paper's phi.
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
  static constexpr int kPrimalVectors = 3;
  static constexpr int kDualVectors = 3;

  // Numbers that ride along in a pass and arrive at the root as sums.
  using Riders = std::array<double, 3>;

  // `lipschitz` is the L of the paper's measures.
  Checker(Problem& problem, Network& network, double lipschitz);

  // Complete at the root.
  absl::StatusOr<Measures> Measure(const Method& method, Riders& riders);

  // The stationarity at x = 0 with no multiplier. Complete at the root.
  absl::StatusOr<double> StationarityAtZero();

  // The average of the agents' x, valid until the next call.
  absl::StatusOr<ConstSpan> Average(const Method& method);

 private:
  // The entries of sums_ in front of the gradient of phi.
  enum Sum { kValue, kPrimalSpread, kDualSpread, kRiders, kSums = kRiders + Riders().size() };

  absl::Status MeasurePrimal(Measures& measures);
  absl::Status ChooseShift(const Method& method);
  absl::Status AddTermsOfPhi();
  void ReadTermsOfPhi(Measures& measures);
  double PrimalSpread(ConstSpan x);
  double ProxGradientNorm(Span gradient);

  Problem& problem_;
  Network& network_;
  const double lipschitz_;
  const double share_;
  const size_t model_size_;
  std::vector<double> average_;
  std::vector<double> sums_;
  std::vector<double> scratch_;
  std::vector<double> y_;
  std::vector<double> shift_;
  std::vector<double> dual_scratch_;
};

}  // namespace dgdmax
