#pragma once

#include <cstdint>
#include <vector>

#include "agent/methods/descent/line_search.h"
#include "agent/methods/descent/secant_memory.h"
#include "agent/prox/prox.h"

namespace dgdmax {

// Minimises a smooth function plus g by L-BFGS. The caller evaluates the function:
//
//   Start(z), then for ever: evaluate at trial() until Judge accepts it; Aim.
//
// With a g that is not zero, the prox-gradient residual stands in for the gradient, as in PANOC,
// every trial comes out of the proximal operator, and a prox-gradient step is the fallback.
//
// The point may be spread over agents. Then each has a Descent for its part, and calls that return
// a status are collective.
class Descent {
 public:
  struct Shape {
    // g acts on the first `primal` of this part's `size` entries.
    size_t size = 0;
    size_t primal = 0;
    size_t depth = 0;
    // As in LineSearch.
    double flatness = 0;
    // As in SecantMemory.
    double scale_kept = 0;
  };

  static size_t VectorsFor(size_t depth) { return SecantMemory::VectorsFor(depth) + 8; }

  // `network` is null unless the point is spread.
  Descent(const Shape& shape, Prox& g, Network* network);

  // Sets the steps of the prox-gradient map, about 1 / curvature, and forgets past steps.
  void SetSteps(ConstSpan steps);

  // The first trial, which Judge accepts, is what the caller writes here.
  Span trial() { return trial_; }
  // The last accepted trial.
  ConstSpan point() const { return point_; }

  // Takes this part's share of the smooth function's value at trial(), infinite on overflow, and
  // its gradient. Returns whether the trial is now the point; if not, trial() is another.
  absl::StatusOr<bool> Judge(double value, ConstSpan gradient);

  // Chooses the next trial. `displacement` is the point minus where some iteration went from it,
  // which serves as a preconditioned gradient.
  absl::Status Aim(ConstSpan displacement);
  // The same with a prox-gradient step as that iteration. It also adapts the steps.
  absl::Status Aim();

  // Whether the last search had to fall back on the prox-gradient step.
  bool fell_back() const { return phase_ != kAlongDirection; }

  void VisitState(StateVisitor& visitor);

 private:
  enum Phase : int64_t { kGiven, kAlongDirection, kAlongGradient };

  double length() const { return search_.length(); }
  bool smooth() const { return primal_ == 0 || g_.is_zero(); }
  void FindResidual(ConstSpan point, ConstSpan gradient, Span residual);
  absl::StatusOr<Trial> Measure(double& value, ConstSpan gradient);
  void LearnNoise(const Trial& trial);
  void Accept(double value, ConstSpan gradient);
  void Begin(Phase phase);
  void PlaceTrial();
  void StopAtZero(Span x) const;

  const size_t primal_;
  Prox& g_;
  Network* const network_;
  // Coordinates from the first on which g has a kink at 0.
  size_t kinked_ = 0;

  std::vector<double> steps_;
  std::vector<double> point_;
  std::vector<double> gradient_;
  std::vector<double> residual_;
  double value_ = 0;
  // Changes of the value that have been seen to mean nothing.
  double noise_ = 0;
  std::vector<double> direction_;
  std::vector<double> trial_;
  int64_t phase_ = kGiven;
  LineSearch search_;
  SecantMemory memory_;

  std::vector<double> trial_residual_;
  std::vector<double> scratch_;
};

}  // namespace dgdmax
