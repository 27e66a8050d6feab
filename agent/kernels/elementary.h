#pragma once

#include <cmath>

#include "agent/kernels/simd/variant.h"
#include "common/base/span.h"

namespace dgdmax {

// exp and log for whatever reaches a model. A library's would round by the processor at hand.

inline void Exponentiate(Numbers values) {
  KernelsAmidScalarCode().exponentials(values.size(), values.data());
}
inline void TakeLogarithms(Numbers values) {
  KernelsAmidScalarCode().logarithms(values.size(), values.data());
}

inline double Logarithm(double value) {
  TakeLogarithms(value);
  return value;
}

// exp(d) - 1 - d, given exp(d), with all its digits also where d is small.
inline double ExpRemainder(double d, double exp_d) {
  if (!(std::abs(d) < 0.01)) return exp_d - 1 - d;
  return d * d *
         (1.0 / 2 + d * (1.0 / 6 + d * (1.0 / 24 + d * (1.0 / 120 + d * (1.0 / 720 + d / 5040)))));
}

}  // namespace dgdmax
