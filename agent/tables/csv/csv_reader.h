#pragma once

#include <string>

#include "agent/tables/data_file.h"

namespace dgdmax {

// Reads UTF-8 text whose lines each end in '\n' into `file`, which has its path.
absl::Status ParseCsv(std::string lines, const v1::DataOptions& options,
                      const Expectations& expected, DataFile& file);

}  // namespace dgdmax
