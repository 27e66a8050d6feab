#pragma once

#include <vector>

#include "agent/design/scores.h"
#include "agent/methods/method.h"
#include "agent/study/site_data.h"
#include "common/job/plan.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// The fits that --folds makes before the last one, which is on all rows: for each robustness that
// is tried, one without each fold. It keeps what their held-out rows showed. Calls that return a
// status are collective.
class CrossValidation {
 public:
  // `data` must keep the features of its training rows.
  CrossValidation(const Plan& plan, const SiteData& data, Network& network);

  // Refuses folds whose scores would tell of single rows.
  absl::Status CheckSizes();

  // Scales the grid of R, whose first is 0, to numbers whose losses are of this size.
  void ScaleGrid(double typical_loss);

  // Of the fit in hand.
  int64_t fits_left() const { return folds_ * candidates_ - fit_; }
  LinearFit FitInHand() const;
  absl::StatusOr<Dataset> TrainingRows();
  Dataset HeldOutRows() const { return RowsOf(/*held_out=*/true); }

  // Takes the scores on those, and moves on to the next fit.
  absl::Status Record(const ScoredRows& held_out, bool converged);

  void VisitState(StateVisitor& visitor);
  void Report(v1::Outcome* outcome) const;

 private:
  // A group's sums over its held-out rows, and what is kept of each candidate's worst.
  enum GroupSum { kRows, kCount, kLoss, kGroupSums };
  enum Worst { kWorstLoss, kWorstGroup, kWorsts };

  Dataset RowsOf(bool held_out) const;
  double RobustnessOf(Index candidate) const;
  Index Chosen() const;
  absl::Status FindWorstGroup(Index candidate);
  v1::Spread SpreadOf(Index measure, Index candidate) const;

  const Plan& plan_;
  const SiteData& data_;
  Network& network_;
  const int folds_;
  const Index candidates_;
  std::vector<int> fold_of_row_;
  double unit_of_grid_ = 1;

  int64_t fit_ = 0;
  int64_t unconverged_ = 0;
  // A column for each fit: the mean loss, and then MeasuresOf, with NaN for none.
  Matrix measures_;
  // This agent's, for the candidate in hand.
  Matrix group_sums_;
  Matrix worst_;
};

}  // namespace dgdmax
