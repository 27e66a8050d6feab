#pragma once

#include <vector>

#include "agent/kernels/dataset.h"
#include "common/base/status.h"
#include "proto/data.pb.h"
#include "proto/job.pb.h"

namespace dgdmax {

// For --problem glm: returns the feature of each categorical column's reference level, ascending,
// and makes the reference class the schema's first. Without an intercept, the first such column
// has none.
absl::StatusOr<std::vector<int32_t>> ChooseReferenceLevels(const v1::Task& task,
                                                           v1::Schema& schema);

// Makes these features 0 in every row.
void ClearFeatures(const std::vector<int32_t>& features, Rows& rows);

}  // namespace dgdmax
