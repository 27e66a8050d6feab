#pragma once

#include "agent/kernels/vector.h"

namespace dgdmax {

// Replaces the lower triangle of a symmetric matrix by its Cholesky factor L. Returns false unless
// the matrix is positive definite.
bool FactorInPlace(MatrixRef matrix);

// Replaces `vector` by (L L')^-1 times it.
void SolveByFactor(const Matrix& factor, Vector& vector);

}  // namespace dgdmax
