#pragma once

#include "agent/models/linear/adversary.h"
#include "agent/models/linear/penalty.h"

namespace dgdmax {

// A linear model's gradient, row by row. A row's factors are the adversary's own, and those on the
// gradients of its scores.
class RowTerms final : public FiniteSum {
 public:
  RowTerms(Problem& problem, const Adversary& adversary, RowLosses& losses,
           NonconvexPenalty& penalty)
      : problem_(problem),
        adversary_(adversary),
        losses_(losses),
        predictor_(losses.predictor()),
        penalty_(penalty) {}

  int64_t rows() const override { return losses_.rows(); }
  Index factors_per_row() const override { return kScores + outputs(); }

  void RowFactors(VectorIn z, SomeRows rows, MatrixRef factors) override {
    problem_.counts().sampled_rows += std::ssize(rows);
    losses_.Of(rows, z, factors.col(kOwn), factors.rightCols(outputs()));
    adversary_.RowFactors(rows, z.head(problem_.shape().primal), z.tail(problem_.shape().dual),
                          factors.col(kOwn), factors.rightCols(outputs()));
    for (Index j = 0; j < factors.rows() && losses_.counts().size() > 0; ++j) {
      factors.row(j) *= losses_.counts()[rows[j]];
    }
  }

  void SumTerms(SomeRows rows, MatrixIn factors, VectorRef sum) override {
    sum.setZero();
    for (Index k = 0; k < outputs(); ++k)
      predictor_.GradientOf(rows, k, factors.col(kScores + k), sum);
    adversary_.AddRowTerms(rows, factors.col(kOwn), sum);
  }

  void AddRest(VectorIn z, VectorRef gradient) override {
    penalty_.Add(z, gradient);
    adversary_.AddRest(z, gradient);
  }

 private:
  enum Factor { kOwn, kScores };

  Index outputs() const { return predictor_.layout().outputs; }

  Problem& problem_;
  const Adversary& adversary_;
  RowLosses& losses_;
  Predictor& predictor_;
  NonconvexPenalty& penalty_;
};

}  // namespace dgdmax
