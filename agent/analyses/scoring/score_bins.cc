#include "agent/analyses/scoring/score_bins.h"

namespace dgdmax {

ScoreBins::ScoreBins(const ScoredRows& scored)
    : rows_and_sum_(static_cast<double>(scored.size()), 0) {
  std::vector<double> probabilities(scored.scores().cols());
  for (Index row = 0; row < scored.size(); ++row) {
    // Under softmax, the confidence is the log odds of the predicted class.
    const double confidence =
        probabilities.size() == 1
            ? scored.scores()(row, 0)
            : -std::log(std::max(scored.Probabilities(row, probabilities), 1e-300));
    // Taking asinh keeps outliers from setting the spread.
    rows_and_sum_[1] += scores_.emplace_back(std::asinh(confidence));
  }
}

void ScoreBins::DeclareSpread(Pass& pass) {
  const double rows = std::max(rows_and_sum_[0], 1.0);
  centre_ = rows_and_sum_[1] / rows;
  for (const double score : scores_) spread_ += std::abs(score - centre_) / rows;
  pass.Sum(Purpose::kScoreSpread, spread_);
}

std::vector<int> ScoreBins::OfRows() const {
  std::vector<int> bins;
  for (const double score : scores_) {
    const double share = spread_ > 0 ? Probability(1.2 * (score - centre_) / spread_) : 0;
    bins.push_back(std::min(static_cast<int>(share * kCount), kCount - 1));
  }
  return bins;
}

}  // namespace dgdmax
