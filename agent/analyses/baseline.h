#pragma once

#include "agent/kernels/dataset.h"
#include "common/base/status.h"
#include "common/job/plan.h"

namespace dgdmax {

// What --regret subtracts from a site's loss: the training loss of its own fit under the job's
// penalty, plus the features / (2 rows) times the dispersion by which that flatters it. It sends
// nothing.
absl::StatusOr<double> FindBaseline(const LinearFit& shared, Dataset rows, int threads);

}  // namespace dgdmax
