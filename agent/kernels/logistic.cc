#include "agent/kernels/logistic.h"

namespace dgdmax {

void LogisticLoss(ConstSpan margins, Span losses, Span slopes) {
  KernelsAmidScalarCode().logistic_loss(margins.size(), margins.data(), losses.data(),
                                        slopes.data());
}

WeightSums WeighRows(const WeightRule& rule, ConstSpan losses, ConstSpan slopes, Span weighted) {
  return KernelsAmidScalarCode().weigh_rows(losses.size(), rule, losses.data(), slopes.data(),
                                            weighted.data());
}

double AddNonconvexPenalty(double alpha, double beta, ConstSpan weights, Span gradient) {
  if (alpha == 0 || beta == 0) return 0;
  return KernelsAmidScalarCode().nonconvex_penalty(weights.size(), alpha, beta, weights.data(),
                                                   gradient.empty() ? nullptr : gradient.data());
}

}  // namespace dgdmax
