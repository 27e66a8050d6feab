#pragma once

#include <string>

#include "agent/data/data_file.h"
#include "agent/data/text/line_reader.h"

namespace dgdmax {

// Reads from the reader's current block to the end, into `file`, which has its path.
absl::Status ReadCsv(LineReader& reader, const v1::DataOptions& options,
                     const Expectations& expected, DataFile& file);

// The same for text in memory whose lines each end in '\n'.
absl::Status ParseCsv(std::string lines, const v1::DataOptions& options,
                      const Expectations& expected, DataFile& file);

}  // namespace dgdmax
