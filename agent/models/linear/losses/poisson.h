#pragma once

#include <algorithm>

#include "agent/kernels/elementary.h"
#include "agent/models/linear/loss.h"

namespace dgdmax {

// count log(count / mean) - count + mean, with mean = exp(score). In terms of
// d = score - log(count), large counts cancel exactly.
inline void EvaluatePoisson(MatrixRef scores, VectorIn counts, VectorRef losses) {
  constexpr double kLeastCount = 1e-100;
  auto d = scores.col(0);
  losses = (counts.array() > kLeastCount).select(counts, 1);
  TakeLogarithms(losses);
  d -= losses;
  losses = d;
  Exponentiate(losses);
  for (Index j = 0; j < d.size(); ++j) {
    const double count = counts[j] > kLeastCount ? counts[j] : 0;
    if (count > 0) losses[j] = count * ExpRemainder(d[j], losses[j]);
    d[j] = losses[j] + count * d[j];
  }
}

inline constexpr Loss kPoissonLoss = {
    .evaluate = EvaluatePoisson,
    .curvatures = [](MatrixIn slopes, VectorIn counts, Index /*k*/, Index /*l*/,
                     VectorRef curvatures) { curvatures = (slopes.col(0) + counts).cwiseMax(0); },
    // One site may have no event.
    .link = [](double mean) { return Logarithm(std::max(mean, 1e-15)); },
    .curves_by_prediction = true};

}  // namespace dgdmax
