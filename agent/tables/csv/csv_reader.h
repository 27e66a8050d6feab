#pragma once

#include <string>

#include "agent/tables/csv/decimals.h"
#include "agent/tables/data_file.h"

namespace dgdmax {

// Reads text whose lines each end in '\n' into `file`, which has its path.
absl::Status ParseCsv(std::string lines, const v1::DataOptions& options,
                      const Expectations& expected, DataFile& file);

// The last steps for a table of any format, once it is laid out.
absl::Status FinishTable(DecimalClues clues, const v1::DataOptions& options,
                         const Expectations& expected, DataFile& file);

}  // namespace dgdmax
