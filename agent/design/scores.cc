#include "agent/design/scores.h"

#include <algorithm>
#include <cmath>

#include "common/base/counts.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// A part's sums start with these, and go on with one of the two kinds below.
enum CommonSum { kRowSum, kCountSum, kLossSum, kCommonSums };
// The null sum is what the loss of predicting the rows' mean needs beside the sum of the labels.
enum NumberSum {
  kAbsoluteSum = kCommonSums,
  kSquaredSum,
  kPredictionSum,
  kLabelSum,
  kNullSum,
  kNumberSums
};
constexpr Index kHitSum = kCommonSums;
// For each class: its rows, its probabilities, the rows that it is predicted for, and both.
enum ClassSum { kObservedSum, kProbabilitySum, kChosenSum, kFoundSum, kClassSums };

Index PlaceOf(Index of_class, Index sum) { return kHitSum + 1 + kClassSums * of_class + sum; }

}  // namespace

Matrix LinearScores(const Dataset& rows, ConstSpan weights, ConstSpan intercepts) {
  DGDMAX_CHECK(weights.size() == rows.features * intercepts.size());
  Matrix scores(rows.rows(), intercepts.size());
  for (Index output = 0; output < scores.cols(); ++output) {
    const ConstSpan own = weights.subspan(output * rows.features);
    for (int64_t row = 0; row < rows.rows(); ++row) {
      double sum = 0;
      for (int64_t k = rows.row_starts[row]; k < rows.row_starts[row + 1]; ++k) {
        sum += own[rows.columns[k]] * rows.values[k];
      }
      scores(row, output) =
          sum + intercepts[output] + (rows.offsets.empty() ? 0 : rows.offsets[row]);
    }
  }
  return scores;
}

double Probability(double score) { return 1 / (1 + std::exp(-score)); }

ScoredRows::ScoredRows(const v1::Schema& schema, const Dataset& rows, Matrix scores)
    : schema_(schema), rows_(rows), scores_(std::move(scores)) {
  constexpr double kLargestScore = 1e100;
  const double highest =
      FactsOf(schema.loss()).link == Link::kLog ? std::log(kLargestScore) : kLargestScore;
  for (double& score : Numbers(scores_))
    score = std::isnan(score) ? 0 : std::clamp(score, -kLargestScore, highest);
}

Index ScoredRows::ObservedClass(Index row) const {
  return ClassOfTarget(schema_, rows_.targets[row]);
}

Index ScoredRows::PredictedClass(Index row) const {
  if (scores_.cols() == 1) return scores_(row, 0) > 0 ? 1 : 0;
  Index best = 0;
  scores_.row(row).maxCoeff(&best);
  return best;
}

double ScoredRows::Probabilities(Index row, Span probabilities) const {
  const Index best = PredictedClass(row);
  double others = 0;
  for (Index k = 0; k < std::ssize(probabilities); ++k) {
    probabilities[k] = k == best ? 1 : std::exp(ScoreOf(row, k) - ScoreOf(row, best));
    others += k == best ? 0 : probabilities[k];
  }
  for (double& probability : probabilities) probability /= 1 + others;
  return others;
}

double ScoredRows::Prediction(Index row) const {
  return FactsOf(schema_.loss()).link == Link::kLog ? std::exp(scores_(row, 0)) : scores_(row, 0);
}

ScoreSums::ScoreSums(const v1::Schema& schema, Index parts)
    : loss_(FactsOf(schema.loss())),
      classes_(ClassNames(schema)),
      values_(Matrix::Zero(classes_.empty() ? Index{kNumberSums} : PlaceOf(std::ssize(classes_), 0),
                           parts)),
      probabilities_(classes_.size()) {}

void ScoreSums::Add(Index part, const ScoredRows& scored, Index row) {
  const Span sums = Numbers(values_.col(part));
  const double count = scored.rows().CountOf(row);
  sums[kRowSum] += 1;
  sums[kCountSum] += count;
  classes_.empty() ? AddNumber(sums, count, scored, row) : AddClass(sums, count, scored, row);
}

void ScoreSums::AddClass(Span sums, double count, const ScoredRows& scored, Index row) {
  const Index observed = scored.ObservedClass(row);
  const Index predicted = scored.PredictedClass(row);
  const double margin = scored.ScoreOf(row, predicted) - scored.ScoreOf(row, observed);
  sums[kLossSum] += count * (margin + std::log1p(scored.Probabilities(row, probabilities_)));
  for (Index k = 0; k < std::ssize(classes_); ++k)
    sums[PlaceOf(k, kProbabilitySum)] += count * probabilities_[k];
  sums[PlaceOf(observed, kObservedSum)] += count;
  sums[PlaceOf(predicted, kChosenSum)] += count;
  if (observed != predicted) return;
  sums[kHitSum] += count;
  sums[PlaceOf(observed, kFoundSum)] += count;
}

void ScoreSums::AddNumber(Span sums, double count, const ScoredRows& scored, Index row) const {
  const double label = scored.rows().targets[row];
  const double prediction = scored.Prediction(row);
  const double error = prediction - label;
  sums[kLossSum] += count * loss_.at_score(label, scored.scores()(row, 0));
  sums[kAbsoluteSum] += count * std::abs(error);
  sums[kSquaredSum] += count * error * error;
  sums[kPredictionSum] += count * prediction;
  sums[kLabelSum] += count * label;
  sums[kNullSum] += count * loss_.of_label(label);
}

void ScoreSums::WithholdClasses(Index part) {
  values_.col(part).tail(kClassSums * classes_.size()).setZero();
}

Matrix ScoreSums::RowsCountsAndLosses() const { return values_.topRows(kCommonSums); }

v1::Scores ScoreSums::Get(Index part) const {
  const Vector means = values_.col(part) / values_(kCountSum, part);
  v1::Scores scores;
  scores.set_rows(ToCount(values_(kRowSum, part)));
  scores.set_loss(means[kLossSum]);
  classes_.empty() ? GetNumbers(ConstNumbers(means), scores)
                   : GetClasses(ConstNumbers(means), scores);
  return scores;
}

void ScoreSums::GetClasses(ConstSpan means, v1::Scores& scores) const {
  scores.set_accuracy(means[kHitSum]);
  for (Index k = loss_.has_two_classes() ? 1 : 0; k < std::ssize(classes_); ++k) {
    const ConstSpan own = means.subspan(PlaceOf(k, 0), kClassSums);
    double others = 0;
    for (Index l = 0; l < std::ssize(classes_); ++l)
      others += l == k ? 0 : means[PlaceOf(l, kObservedSum)];
    if (own[kObservedSum] + others == 0) return;
    v1::ClassScores& result = *scores.add_classes();
    result.set_name(classes_[k]);
    result.set_mean_predicted(own[kProbabilitySum]);
    result.set_observed_rate(own[kObservedSum]);
    if (own[kObservedSum] > 0) result.set_sensitivity(own[kFoundSum] / own[kObservedSum]);
    if (others > 0)
      result.set_specificity(std::max(0.0, 1 - (own[kChosenSum] - own[kFoundSum]) / others));
  }
}

void ScoreSums::GetNumbers(ConstSpan means, v1::Scores& scores) const {
  const double label = means[kLabelSum];
  scores.set_root_mean_squared_error(std::sqrt(means[kSquaredSum]));
  scores.set_mean_absolute_error(means[kAbsoluteSum]);
  scores.set_mean_predicted(means[kPredictionSum]);
  scores.set_mean_observed(label);
  const double null = means[kNullSum] - loss_.of_label(label);
  // Below that, the labels' spread is rounding.
  if (null > 1e-12 * std::abs(means[kNullSum]))
    scores.set_deviance_explained(1 - means[kLossSum] / null);
}

std::optional<double> ExactAuc(const ScoredRows& scored) {
  if (!FactsOf(scored.schema().loss()).has_two_classes()) return std::nullopt;
  std::vector<std::pair<double, Index>> ranked;
  for (Index row = 0; row < scored.size(); ++row) {
    if (!std::isnan(scored.rows().targets[row])) ranked.emplace_back(scored.scores()(row, 0), row);
  }
  std::ranges::sort(ranked);
  std::vector<double> positives;
  std::vector<double> negatives;
  for (size_t i = 0; i < ranked.size(); ++i) {
    if (i == 0 || ranked[i].first != ranked[i - 1].first) {
      positives.push_back(0);
      negatives.push_back(0);
    }
    const Index row = ranked[i].second;
    (scored.ObservedClass(row) == 1 ? positives : negatives).back() += scored.rows().CountOf(row);
  }
  return BinnedAuc(positives, negatives);
}

std::optional<double> BinnedAuc(ConstSpan positives, ConstSpan negatives) {
  double all_positives = 0;
  double lower_negatives = 0;
  double ordered_pairs = 0;
  for (size_t bin = 0; bin < positives.size(); ++bin) {
    ordered_pairs += positives[bin] * (lower_negatives + negatives[bin] / 2);
    all_positives += positives[bin];
    lower_negatives += negatives[bin];
  }
  if (all_positives == 0 || lower_negatives == 0) return std::nullopt;
  return ordered_pairs / (all_positives * lower_negatives);
}

}  // namespace dgdmax
