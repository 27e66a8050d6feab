#pragma once

#include <string>
#include <vector>

#include "agent/tables/csv/records.h"
#include "agent/tables/data_file.h"
#include "agent/tables/limits.h"

namespace dgdmax {

// Labels by the text of their codes.
using ValueLabels = TextMap<std::string>;

// Replaces codes with their labels below the header, in the columns where most different codes have
// one. `labels` has those of each column, or null. --numeric, or a model that has the column as
// numbers, keeps the codes.
absl::Status ApplyValueLabels(const std::vector<const ValueLabels*>& labels, Expansion expansion,
                              const v1::DataOptions& options, const Expectations& expected,
                              Records& records, DataFile& file);

}  // namespace dgdmax
