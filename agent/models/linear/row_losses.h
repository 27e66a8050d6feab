#pragma once

#include <optional>

#include "agent/models/linear/own_intercepts.h"
#include "agent/models/linear/predictor.h"

namespace dgdmax {

// A loss on a predictor's scores: all that an adversary sees of an agent's rows. A gradient here is
// the predictor's part of the one in x.
//
// A row with a count stands for so many copies. Losses and weights are those of one copy, and
// gradients and Hessians those of all.
class RowLosses {
 public:
  // `counts` is empty for ones.
  RowLosses(const Loss& loss, std::unique_ptr<Predictor> predictor, Vector targets, Vector counts,
            bool keeps_intercepts);

  Index rows() const { return targets_.size(); }
  const Vector& counts() const { return counts_; }
  Predictor& predictor() { return *predictor_; }

  // Each row's scores at x, and those of a row of zeros at the x of the last call.
  const Matrix& ScoresAt(VectorIn x);
  Vector Intercepts(VectorIn x) const;

  // Each row's loss at x, which the caller may overwrite; and the same times its count.
  VectorRef At(VectorIn x);
  VectorRef CountedAt(VectorIn x);

  // This agent's sums of what a LossScale has the means of.
  Eigen::Vector3d SumScales(VectorIn x);

  // Writes the gradient of sum_j weights_j loss_j, at the x of the last At. `weights` may be an
  // expression.
  void Gradient(const auto& weights, VectorRef gradient) {
    for (Index k = 0; k < slopes_.cols(); ++k) {
      const auto weighted_slopes = [&](size_t first, Span run) {
        AsVector(run) = weights.matrix()
                            .segment(first, run.size())
                            .cwiseProduct(slopes_.col(k).segment(first, run.size()));
        Count(first, AsVector(run));
        return RowSums{};
      };
      predictor_->Gradient(k, weighted_slopes, gradient);
    }
  }

  // At and Gradient, for weights that each depend on their own row alone. `to_weights` turns the
  // losses from row `first` on into weights in place, on any thread. Returns the sums of what it
  // returns.
  using ToWeights = absl::FunctionRef<RowSums(Index first, VectorRef losses)>;
  RowSums GradientAt(VectorIn x, ToWeights to_weights, VectorRef gradient);

  // Some rows' losses at x, and their derivatives in the scores, both for one copy.
  void Of(SomeRows rows, VectorIn x, VectorRef losses, MatrixRef slopes);

  // The gradient of `weight` times the sum of some rows' losses, at the x of the last At. It needs
  // PrepareHessians, as all below do.
  void GradientOf(SomeRows rows, double weight, VectorRef gradient);

  void PrepareHessians();

  // Writes the upper triangle of the Hessian of a sum of functions of each row's loss, from their
  // first and second derivatives at the x of the last At. Both may be expressions.
  void Hessian(const auto& weights, const auto& weight_slopes, MatrixRef hessian) {
    const auto of_pair = [&](Index k, Index l) {
      loss_.curvatures(slopes_, targets_, k, l, factors_);
      factors_ = weights.array() * factors_.array() +
                 weight_slopes.array() * (slopes_.col(k).array() * slopes_.col(l).array());
      return CountedFactors();
    };
    WriteMoments(of_pair, /*is_curvature=*/true, hessian);
  }

  // The same for `weight` times half the sum of the squared scores.
  void SecondMoments(double weight, MatrixRef moments);

  // `weight` times the sum of the outer products of the rows' gradients, after Hessian.
  void GradientMoments(double weight, MatrixRef moments);

 private:
  void Count(Index first, VectorRef values) const {
    if (counts_.size() > 0) values.array() *= counts_.segment(first, values.size()).array();
  }
  const Vector* CountedFactors() {
    Count(0, factors_);
    return &factors_;
  }
  void WriteMoments(Predictor::PairWeights weights, bool is_curvature, MatrixRef moments);

  const Loss& loss_;
  const std::unique_ptr<Predictor> predictor_;
  const Vector targets_;
  const Vector counts_;
  std::optional<OwnIntercepts> own_intercepts_;
  Vector losses_;
  Matrix slopes_;
  bool has_hessians_ = false;
  Vector factors_;
};

}  // namespace dgdmax
