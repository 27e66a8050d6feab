#pragma once

#include <vector>

#include "agent/kernels/dataset.h"
#include "agent/study/columns.h"

namespace dgdmax {

// For a table: fills in the schema's columns, with their types, means and categories, the number of
// features, and the summary's counts of missing cells.
void AgreeOnTypes(const DataFile& file, const AgreedColumns& columns, Agreement& agreement);

// Refuses more features than can be solved for.
using FeatureCheck = std::function<absl::Status(int64_t features)>;

// For LIBSVM data: fills in the index base and the number of features.
void AgreeOnIndices(const DataFile& file, const FeatureCheck& check_features, Agreement& agreement);

// Collective: divides each numeric feature by its network-wide standard deviation, and returns the
// divisors. Rows are not centred: that would make them dense, and the intercept absorbs it.
absl::StatusOr<std::vector<double>> Standardize(const v1::Schema& schema, Network& network,
                                                Dataset& rows);

}  // namespace dgdmax
