#pragma once

#include "agent/collectives/pass.h"
#include "agent/design/scores.h"

namespace dgdmax {

// Puts a classifier's rows in bins of confidence. The bins follow the network-wide spread of the
// scores, since a very robust model has all its probabilities near one half.
class ScoreBins {
 public:
  static constexpr int kCount = 128;

  explicit ScoreBins(const ScoredRows& scored);

  // In this order, each after the pass of the one before.
  void DeclareCentre(Pass& pass) { pass.Sum(Purpose::kScoreSpread, rows_and_sum_); }
  void DeclareSpread(Pass& pass);
  std::vector<int> OfRows() const;

 private:
  std::vector<double> scores_;
  Eigen::Vector2d rows_and_sum_;
  double centre_ = 0;
  double spread_ = 0;
};

}  // namespace dgdmax
