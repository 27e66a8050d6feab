#pragma once

#include <string>

#include "agent/study/agreement.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Collective: refuses such labels, and labels that leave nothing to learn. Fills in their mean and
// deviation. `advice` ends the error for labels that may be the wrong column.
absl::Status AgreeOnNumericLabels(const DataFile& file, bool has_offsets, const std::string& advice,
                                  Agreement& agreement, v1::DataSummary& summary);

}  // namespace dgdmax
