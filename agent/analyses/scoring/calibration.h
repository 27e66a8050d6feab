#pragma once

#include <optional>

#include "agent/collectives/pass.h"
#include "agent/design/scores.h"

namespace dgdmax {

// The scores `slope` s_k + shift_k that fit a classifier's rows best. Honest probabilities have the
// slope 1 and no shift.
struct Calibration {
  double slope = 1;
  double slope_error = 0;
  // One for each of a row's scores.
  Vector shifts;
};

// Finds that by Newton's method, with one short sum a step. Its variables are the shifts of all
// classes but the first, and then the slope.
class CalibrationSearch {
 public:
  // If it `spares_offsets`, the slope is that of the scores without their offsets.
  CalibrationSearch(const ScoredRows& scored, bool spares_offsets);

  // Reads the totals of the pass before, and adds the next sum. Returns false once it is done.
  bool Declare(Pass& pass);

  // There is none where the scores separate the classes, or are all the same.
  const std::optional<Calibration>& found() const { return found_; }

 private:
  Index size() const { return others_ + 1; }
  bool ChooseStep();
  void AddRows(Index first, Index rows, const Vector& point);
  void AddDerivatives(const Vector& row_counts, const Matrix& observed, const Matrix& gaps,
                      const Matrix& probabilities);

  const ScoredRows& scored_;
  const Index others_;
  const ConstSpan offsets_;
  // The Hessian's lower triangle, the gradient, and a column with the value and the count.
  Matrix sums_;
  // The best point so far with its value, and the step to the point of the sums.
  Vector point_;
  double value_ = HUGE_VAL;
  Vector step_;
  int passes_ = 0;
  bool done_ = false;
  std::optional<Calibration> found_;
};

// The predicted and observed rates in up to ten runs of the ScoreBins.
class CalibrationPlot {
 public:
  // A run has at least `fewest_rows`, of which none or `min_cell` are right, and likewise wrong.
  CalibrationPlot(const ScoredRows& scored, int64_t fewest_rows, int64_t min_cell)
      : scored_(scored), fewest_rows_(fewest_rows), min_cell_(min_cell) {}

  // In this order, each after the pass of the one before.
  void DeclareRows(const std::vector<int>& bin_of_row, Pass& pass);
  void DeclareRates(const std::vector<int>& bin_of_row, Pass& pass);
  void AddTo(v1::Scores& scores) const;

 private:
  enum Sum { kRows, kRightRows, kCount, kPredicted, kRight, kSums };

  const ScoredRows& scored_;
  const int64_t fewest_rows_;
  const int64_t min_cell_;
  Matrix rows_by_bin_;
  Matrix sums_;
};

}  // namespace dgdmax
