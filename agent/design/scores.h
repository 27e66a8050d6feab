#pragma once

#include <optional>
#include <vector>

#include "agent/kernels/dataset.h"
#include "agent/kernels/vector.h"
#include "common/base/loss_facts.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Each row's scores with its offset, in a column for each intercept. `weights` has a set for each.
Matrix LinearScores(const Dataset& rows, ConstSpan weights, ConstSpan intercepts);

double Probability(double score);

// A model's scores on some rows, of which it needs no features.
class ScoredRows {
 public:
  // Bounds the scores, so that a huge test value does not cost the user the model.
  ScoredRows(const v1::Schema& schema, const Dataset& rows, Matrix scores);

  const v1::Schema& schema() const { return schema_; }
  const Dataset& rows() const { return rows_; }
  const Matrix& scores() const { return scores_; }
  Index size() const { return scores_.rows(); }

  // Classes are numbered as in ClassNames.
  Index ObservedClass(Index row) const;
  Index PredictedClass(Index row) const;
  // Of two classes, the first has 0.
  double ScoreOf(Index row, Index of_class) const {
    return scores_.cols() > 1 ? scores_(row, of_class) : of_class == 1 ? scores_(row, 0) : 0;
  }
  // Writes each class's probability, and returns the odds against the predicted one.
  double Probabilities(Index row, Span probabilities) const;

  // Where the label is a number.
  double Prediction(Index row) const;

 private:
  const v1::Schema& schema_;
  const Dataset& rows_;
  Matrix scores_;
};

// What the measures of v1::Scores are made from, for each of some parts of the rows. They add up
// over agents.
class ScoreSums {
 public:
  ScoreSums(const v1::Schema& schema, Index parts);

  void Add(Index part, const ScoredRows& scored, Index row);
  // Leaves nothing that tells how the part's rows divide into classes.
  void WithholdClasses(Index part);

  Matrix& values() { return values_; }
  v1::Scores Get(Index part) const;
  // Those three sums, with a column for each part.
  Matrix RowsCountsAndLosses() const;

 private:
  void AddClass(Span sums, double count, const ScoredRows& scored, Index row);
  void AddNumber(Span sums, double count, const ScoredRows& scored, Index row) const;
  void GetClasses(ConstSpan means, v1::Scores& scores) const;
  void GetNumbers(ConstSpan means, v1::Scores& scores) const;

  const LossFacts& loss_;
  const std::vector<std::string> classes_;
  Matrix values_;
  std::vector<double> probabilities_;
};

// For two classes, the chance that a positive row scores above a negative one, with ties as half.
// Rows without a label are left out. Empty unless both classes occur.
std::optional<double> ExactAuc(const ScoredRows& scored);

// The same from the counts of each class in bins of rising score.
std::optional<double> BinnedAuc(ConstSpan positives, ConstSpan negatives);

}  // namespace dgdmax
