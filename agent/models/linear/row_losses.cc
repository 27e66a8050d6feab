#include "agent/models/linear/row_losses.h"

#include <utility>

namespace dgdmax {

RowLosses::RowLosses(const Loss& loss, std::unique_ptr<Predictor> predictor, Vector targets,
                     Vector counts, bool keeps_intercepts)
    : loss_(loss),
      predictor_(std::move(predictor)),
      targets_(std::move(targets)),
      counts_(std::move(counts)),
      losses_(targets_.size()),
      slopes_(targets_.size(), predictor_->layout().outputs) {
  if (keeps_intercepts) own_intercepts_.emplace(loss, targets_, counts_, slopes_.cols());
}

const Matrix& RowLosses::ScoresAt(VectorIn x) {
  predictor_->Scores(x, slopes_);
  if (own_intercepts_) own_intercepts_->AddBest(slopes_);
  return slopes_;
}

Vector RowLosses::Intercepts(VectorIn x) const {
  Vector intercepts(slopes_.cols());
  for (Index k = 0; k < intercepts.size(); ++k) intercepts[k] = predictor_->Intercept(x, k);
  if (own_intercepts_) intercepts += own_intercepts_->values();
  return intercepts;
}

VectorRef RowLosses::At(VectorIn x) {
  ScoresAt(x);
  loss_.evaluate(slopes_, targets_, losses_);
  return losses_;
}

VectorRef RowLosses::CountedAt(VectorIn x) {
  Count(0, At(x));
  return losses_;
}

Eigen::Vector3d RowLosses::SumScales(VectorIn x) {
  Eigen::Vector3d sums = {CountedAt(x).sum(), 0, 0};
  for (Index k = 0; k < slopes_.cols(); ++k) {
    loss_.curvatures(slopes_, targets_, k, k, losses_);
    Count(0, losses_);
    sums[1] += losses_.sum();
    losses_ = slopes_.col(k).cwiseAbs2();
    Count(0, losses_);
    sums[2] += losses_.sum();
  }
  sums.tail(2) /= static_cast<double>(slopes_.cols());
  return sums;
}

RowSums RowLosses::GradientAt(VectorIn x, ToWeights to_weights, VectorRef gradient) {
  if (slopes_.cols() > 1 || own_intercepts_) {
    const RowSums sums = to_weights(0, At(x));
    Gradient(losses_, gradient);
    return sums;
  }
  // One pass, in which each row is fetched once.
  const auto weighted_slopes = [&](size_t first, Span run) {
    const Index size = std::ssize(run);
    Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kLongestRun> weights(size);
    loss_.evaluate(Eigen::Map<Matrix>(run.data(), size, 1), targets_.segment(first, size), weights);
    if (has_hessians_) slopes_.col(0).segment(first, size) = AsVector(run);
    const RowSums sums = to_weights(first, weights);
    AsVector(run).array() *= weights.array();
    Count(first, AsVector(run));
    return sums;
  };
  return predictor_->ScoresThenGradient(x, weighted_slopes, gradient);
}

void RowLosses::Of(SomeRows rows, VectorIn x, VectorRef losses, MatrixRef slopes) {
  DGDMAX_CHECK(!own_intercepts_);
  predictor_->ScoresOf(rows, x, slopes);
  auto targets = losses_.head(rows.size());
  for (size_t j = 0; j < rows.size(); ++j) targets[j] = targets_[rows[j]];
  loss_.evaluate(slopes, targets, losses);
}

void RowLosses::GradientOf(SomeRows rows, double weight, VectorRef gradient) {
  auto slopes = factors_.head(rows.size());
  for (Index k = 0; k < slopes_.cols(); ++k) {
    for (size_t j = 0; j < rows.size(); ++j) {
      slopes[j] = weight * slopes_(rows[j], k) * (counts_.size() > 0 ? counts_[rows[j]] : 1);
    }
    predictor_->GradientOf(rows, k, slopes, gradient);
  }
}

void RowLosses::PrepareHessians() {
  if (std::exchange(has_hessians_, true)) return;
  predictor_->PrepareMoments();
  factors_.setZero(targets_.size());
  if (own_intercepts_) own_intercepts_->PrepareMoments(predictor_->layout().size());
}

void RowLosses::SecondMoments(double weight, MatrixRef moments) {
  const auto of_pair = [&](Index k, Index l) -> const Vector* {
    if (k != l) return nullptr;
    factors_.setConstant(weight);
    return CountedFactors();
  };
  WriteMoments(of_pair, /*is_curvature=*/true, moments);
}

void RowLosses::GradientMoments(double weight, MatrixRef moments) {
  const auto of_pair = [&](Index k, Index l) {
    factors_ = weight * slopes_.col(k).cwiseProduct(slopes_.col(l));
    return CountedFactors();
  };
  WriteMoments(of_pair, /*is_curvature=*/false, moments);
}

void RowLosses::WriteMoments(Predictor::PairWeights weights, bool is_curvature, MatrixRef moments) {
  LinearLayout layout = predictor_->layout();
  if (!own_intercepts_) return predictor_->SecondMoments(weights, layout, moments);
  layout.has_intercept = true;
  predictor_->SecondMoments(weights, layout, own_intercepts_->moments());
  if (is_curvature) own_intercepts_->FollowMoments();
  own_intercepts_->Eliminate(moments);
}

}  // namespace dgdmax
