#pragma once

#include "agent/collectives/network.h"
#include "agent/models/linear/row_losses.h"

namespace dgdmax {

// The model without weights that a fit starts from, and the size of its losses.
struct LossOrigin {
  double intercept = 0;
  LossScale scale;
};

// Collective, for losses whose size depends on the labels or the offsets. `rows` are those of
// `losses`, and need no features.
absl::StatusOr<LossOrigin> MeasureOrigin(const Loss& loss, const Dataset& rows, RowLosses& losses,
                                         Network& network);

}  // namespace dgdmax
