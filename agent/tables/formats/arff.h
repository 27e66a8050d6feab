#pragma once

#include <string>
#include <string_view>

#include "agent/tables/data_file.h"
#include "agent/tables/limits.h"

namespace dgdmax {

// Whether the first lines of a file are in Weka's format.
bool LooksLikeArff(std::string_view lines);

// Reads UTF-8 text whose lines each end in '\n' into `file`, which has its path.
absl::Status ParseArff(std::string lines, Expansion expansion, const v1::DataOptions& options,
                       const Expectations& expected, DataFile& file);

}  // namespace dgdmax
