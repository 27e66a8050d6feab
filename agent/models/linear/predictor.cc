#include "agent/models/linear/predictor.h"

#include <algorithm>

namespace dgdmax {

void Predictor::Scores(VectorIn x, MatrixRef scores) {
  for (Index k = 0; k < layout_.outputs; ++k) {
    matrix_.Products(layout_.Weights(x, k), scores.col(k));
    scores.col(k).array() += Intercept(x, k);
    if (offsets_.size() > 0) scores.col(k) += offsets_;
  }
}

void Predictor::ScoresOf(SomeRows rows, VectorIn x, MatrixRef scores) {
  for (Index k = 0; k < layout_.outputs; ++k) {
    matrix_.ProductsOf(rows, layout_.Weights(x, k), scores.col(k));
    scores.col(k).array() += Intercept(x, k);
    for (Index j = 0; j < scores.rows() && offsets_.size() > 0; ++j)
      scores(j, k) += offsets_[rows[j]];
  }
}

RowSums Predictor::Complete(Index k, const RowMatrix::Totals& totals, VectorRef gradient) const {
  if (layout_.has_intercept) gradient[layout_.InterceptAt(k)] = totals.factors;
  if (layout_.sites > 0) {
    gradient.segment(layout_.SiteAt(k, 0), layout_.sites).setZero();
    gradient[layout_.SiteAt(k, own_site_)] = totals.factors;
  }
  gradient.segment(k * layout_.features, centre_.size()) -= totals.factors * centre_;
  return totals.sums;
}

void Predictor::PrepareMoments() {
  matrix_.PrepareMoments(centre_);
  if (layout_.outputs > 1 || layout_.sites > 0)
    block_.setZero(layout_.features + 1, layout_.features + 1);
}

void Predictor::SecondMoments(PairWeights weights, const LinearLayout& into, MatrixRef moments) {
  auto corner = moments.topLeftCorner(into.size(), into.size());
  if (block_.size() == 0) return matrix_.SecondMoments(*weights(0, 0), corner);
  corner.setZero();
  for (Index l = 0; l < layout_.outputs; ++l) {
    for (Index k = 0; k <= l; ++k) {
      const Vector* of_pair = weights(k, l);
      if (of_pair == nullptr) continue;
      matrix_.SecondMoments(*of_pair, block_);
      PlaceBlock(k, l, into, corner);
    }
  }
}

// The block's last row serves both the intercept and this site's part of it.
void Predictor::PlaceBlock(Index k, Index l, const LinearLayout& into, MatrixRef moments) const {
  const Index features = into.features;
  const Index entries = features + (into.has_intercept ? 1 : 0) + (into.sites > 0 ? 1 : 0);
  const auto place = [&](Index output, Index entry) {
    if (entry < features) return output * features + entry;
    return entry == features ? into.InterceptAt(output) : into.SiteAt(output, own_site_);
  };
  for (Index j = 0; j < entries; ++j) {
    for (Index i = 0; i < entries; ++i) {
      const Index row = place(k, i);
      const Index column = place(l, j);
      moments(std::min(row, column), std::max(row, column)) =
          block_(std::min({i, j, features}), std::min(std::max(i, j), features));
    }
  }
}

}  // namespace dgdmax
