#pragma once

#include "agent/study/agreement.h"
#include "agent/tables/data_file.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Refuses more features than can be solved for.
using FeatureCheck = absl::FunctionRef<absl::Status(int64_t features)>;

// Collective: fills in the index base and the number of features of LIBSVM data.
absl::Status AgreeOnIndices(const DataFile& file, const v1::DataOptions& options,
                            FeatureCheck check_features, Agreement& agreement, v1::Schema& schema);

}  // namespace dgdmax
