#pragma once

#include "agent/kernels/row_matrix.h"
#include "agent/kernels/vector.h"

namespace dgdmax {

// What the estimators of gradients see of a problem, in z = (x, y): the gradient of f_i is a sum of
// one term for each of this agent's rows, and a rest that needs no row.
//
// A row's term is linear in a few numbers, whatever z is. So differences of terms are terms
// too, and an estimator that remembers every row's term stores little.
class FiniteSum {
 public:
  virtual ~FiniteSum() = default;

  virtual int64_t rows() const = 0;
  virtual Index factors_per_row() const = 0;

  // A matrix of factors has a row for each of `rows`.
  virtual void RowFactors(VectorIn z, SomeRows rows, MatrixRef factors) = 0;
  // Sets `sum` to that of the terms with these factors.
  virtual void SumTerms(SomeRows rows, MatrixIn factors, VectorRef sum) = 0;
  virtual void AddRest(VectorIn z, VectorRef gradient) = 0;
};

}  // namespace dgdmax
