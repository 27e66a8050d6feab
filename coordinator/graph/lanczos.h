#pragma once

#include <Eigen/Core>
#include <functional>

namespace dgdmax {

struct EigenvalueRange {
  double smallest = 0;
  double largest = 0;
};

// Returns a matrix times the vector.
using MatrixProduct = std::function<Eigen::VectorXd(const Eigen::VectorXd&)>;

// The extreme eigenvalues, to about 1e-14 of the norm, of a symmetric matrix on the vectors whose
// entries sum to zero. `size` is at least 2. The result is the same on every call.
EigenvalueRange EigenvaluesOffConsensus(int size, const MatrixProduct& multiply);

}  // namespace dgdmax
