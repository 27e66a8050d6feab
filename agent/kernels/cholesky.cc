#include "agent/kernels/cholesky.h"

#include <Eigen/Cholesky>

namespace dgdmax {

bool FactorInPlace(MatrixRef matrix) {
  // Eigen picks its blocks by the processor's caches, which would change the rounding.
  [[maybe_unused]] static const bool fixed_blocks = [] {
    Eigen::setCpuCacheSizes(32 << 10, 512 << 10, 4 << 20);
    return true;
  }();
  return Eigen::LLT<MatrixRef>(matrix).info() == Eigen::Success && matrix.diagonal().allFinite();
}

void SolveByFactor(const Matrix& factor, Vector& vector) {
  factor.triangularView<Eigen::Lower>().solveInPlace(vector);
  factor.triangularView<Eigen::Lower>().transpose().solveInPlace(vector);
}

}  // namespace dgdmax
