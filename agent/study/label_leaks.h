#pragma once

#include "agent/kernels/dataset.h"
#include "agent/study/agreement.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Collective: warns of each column of a table that alone predicts the label of nearly every row.
absl::Status WarnOfLabelLeaks(const v1::DataSummary& summary, const Dataset& rows,
                              Agreement& agreement);

}  // namespace dgdmax
