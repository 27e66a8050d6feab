#pragma once

#include <cstdint>
#include <vector>

#include "agent/methods/method.h"
#include "agent/net/network.h"

namespace dgdmax {

// Adds up numbers over the agents that hold parts of a vector; `network` is null if there is one.
// Numbers that are not finite become very large.
absl::Status SumOverParts(Network* network, Span values);

// L-BFGS whose initial inverse Hessian is a preconditioner P that is known only by its products
// with past gradients (De Sterck and Howse's transformation preconditioning).
//
// The recursion runs on inner products, so vectors that are spread over agents cost two passes.
class SecantMemory {
 public:
  // How many steps to keep of vectors of this size: from 3 to 50.
  static size_t DepthFor(size_t size);
  static size_t VectorsFor(size_t depth) { return 3 * depth + 1; }

  // Each step sets the factor on P anew, but to at least `scale_kept` of the last one.
  SecantMemory(size_t size, size_t depth, double scale_kept, Network* network);

  // Records a step, by the points and gradients at its ends. The next Direction completes it.
  void Record(ConstSpan from, ConstSpan to, ConstSpan gradient_from, ConstSpan gradient_to);

  // Writes the quasi-Newton direction from the gradient and P times it, and returns its slope.
  absl::StatusOr<double> Direction(ConstSpan gradient, ConstSpan preconditioned, Span direction);

  void Clear();
  bool empty() const { return count_ == 0; }

  void VisitState(StateVisitor& visitor);

 private:
  // Step 0 is the oldest; step count_ is the one being recorded.
  size_t Slot(size_t step) const { return (oldest_ + step) % slots_; }
  Span Row(std::vector<double>& rows, size_t step) const;
  // s_i . y_j for i <= j.
  double& Curvature(size_t i, size_t j) { return curvatures_[Slot(i) * slots_ + Slot(j)]; }

  absl::Status MeasureSteps(ConstSpan gradient);
  void KeepRecordedStep();

  const size_t size_;
  const size_t slots_;
  const double scale_kept_;
  Network* const network_;

  // Changes of the point, of the gradient, and of P times the gradient.
  std::vector<double> s_;
  std::vector<double> y_;
  std::vector<double> w_;
  std::vector<double> curvatures_;
  std::vector<double> last_preconditioned_;
  double scale_ = 1;
  int64_t oldest_ = 0;
  int64_t count_ = 0;
  int64_t recording_ = 0;

  std::vector<double> products_;
  // By slot: s . gradient, and the recursion's coefficients.
  std::vector<double> slopes_;
  std::vector<double> shares_;
};

}  // namespace dgdmax
