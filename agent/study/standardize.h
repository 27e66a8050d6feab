#pragma once

#include <vector>

#include "agent/collectives/network.h"
#include "agent/kernels/dataset.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Collective: divides each numeric feature by its network-wide standard deviation, and returns the
// divisors. Rows are not centred: that would make them dense, and the intercept absorbs it.
absl::StatusOr<std::vector<double>> Standardize(const v1::Schema& schema, Network& network,
                                                Dataset& rows);

}  // namespace dgdmax
