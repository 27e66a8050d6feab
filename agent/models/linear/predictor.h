#pragma once

#include "agent/kernels/row_matrix.h"
#include "agent/problem/coordinates.h"

namespace dgdmax {

// Scores s_jk = (a_j - centre) . w_k + b_k + offset_j of one agent's rows, for each output k. Where
// sites have intercepts in x, b_k includes this site's part.
class Predictor {
 public:
  // `centre` and `offsets` are empty for none.
  Predictor(Rows rows, const LinearLayout& layout, Index own_site, Vector centre, Vector offsets,
            int threads)
      : layout_(layout),
        own_site_(own_site),
        centre_(std::move(centre)),
        offsets_(std::move(offsets)),
        matrix_(std::move(rows), threads) {}

  const LinearLayout& layout() const { return layout_; }

  // The score of a row of zeros, at this site or another.
  double Intercept(VectorIn x, Index k) const { return InterceptAt(own_site_, x, k); }
  double InterceptAt(Index site, VectorIn x, Index k) const {
    const double common = (layout_.has_intercept ? x[layout_.InterceptAt(k)] : 0) -
                          centre_.dot(x.segment(k * layout_.features, centre_.size()));
    return layout_.sites > 0 ? common + x[layout_.SiteAt(k, site)] : common;
  }

  void Scores(VectorIn x, MatrixRef scores);

  // Sets the entries of `gradient` for output k to that of sum_j slope_j s_jk.
  void Gradient(Index k, RowFunction slopes, VectorRef gradient) {
    Complete(k, matrix_.AddRows(slopes, layout_.Weights(gradient, k)), gradient);
  }

  // The same for a lone output, where `to_slopes` gets each run's scores. Returns the sums of what
  // it returns.
  RowSums ScoresThenGradient(VectorIn x, RowFunction to_slopes, VectorRef gradient) {
    const auto from_products = [&, intercept = Intercept(x, 0)](size_t first, Span run) {
      if (intercept != 0) AsVector(run).array() += intercept;
      if (offsets_.size() > 0) AsVector(run) += offsets_.segment(first, run.size());
      return to_slopes(first, run);
    };
    return Complete(0,
                    matrix_.ProductsThenAddRows(layout_.Weights(x, 0), from_products,
                                                layout_.Weights(gradient, 0)),
                    gradient);
  }

  // Scores and Gradient for some rows alone.
  void ScoresOf(SomeRows rows, VectorIn x, MatrixRef scores);
  void GradientOf(SomeRows rows, Index k, VectorIn slopes, VectorRef gradient) {
    matrix_.AddRowsOf(rows, slopes, layout_.Weights(gradient, k));
    Complete(k, {.factors = slopes.sum()}, gradient);
  }

  void PrepareMoments();

  // Gives each row's weight for a pair of outputs k <= l, or null where all are 0.
  using PairWeights = absl::FunctionRef<const Vector*(Index k, Index l)>;

  // Writes the upper triangle of the Hessian of sum_jkl weight_jkl s_jk s_jl / 2, for a point that
  // is laid out as `into`: this predictor's way, or that with intercepts added.
  void SecondMoments(PairWeights weights, const LinearLayout& into, MatrixRef moments);

 private:
  RowSums Complete(Index k, const RowMatrix::Totals& totals, VectorRef gradient) const;
  void PlaceBlock(Index k, Index l, const LinearLayout& into, MatrixRef moments) const;

  const LinearLayout layout_;
  const Index own_site_;
  const Vector centre_;
  const Vector offsets_;
  RowMatrix matrix_;
  // The moments of the features and a 1, for one pair of outputs.
  Matrix block_;
};

}  // namespace dgdmax
