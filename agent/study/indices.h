#pragma once

#include "agent/study/agreement.h"
#include "agent/tables/data_file.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Refuses more features than can be solved for.
using FeatureCheck = std::function<absl::Status(int64_t features)>;

// Fills in the index base and the number of features of LIBSVM data.
void AgreeOnIndices(const DataFile& file, const v1::DataOptions& options,
                    const FeatureCheck& check_features, Agreement& agreement, v1::Schema& schema);

}  // namespace dgdmax
