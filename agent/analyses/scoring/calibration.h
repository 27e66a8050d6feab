#pragma once

#include <optional>

#include "agent/collectives/network.h"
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

// Collective: Newton's method, with one short sum a step. If `spares_offsets`, the slope is that
// of the scores without their offsets, which stay as they are. There is none where the scores
// separate the classes, or are all the same.
absl::StatusOr<std::optional<Calibration>> FitCalibration(const ScoredRows& scored,
                                                          bool spares_offsets, Network& network);

// The fewest rows that a bin of the calibration plot may have, and of those that it counts as right
// or wrong, unless there are none.
struct BinLimits {
  int64_t rows;
  int64_t min_cell;
};

// Collective: adds that plot's bins, which are runs of the `fine_bins` that `bin_of_row` numbers.
absl::Status AddCalibrationBins(const ScoredRows& scored, const std::vector<int>& bin_of_row,
                                int fine_bins, BinLimits limits, Network& network,
                                v1::Scores& scores);

}  // namespace dgdmax
