#pragma once

#include "agent/tables/data_file.h"
#include "dgdmax/rows.h"

namespace dgdmax {

// Readers of the rows that a program holds in memory. `unnamed` stands in for an empty name.

// The rows as reading a CSV file of them would give.
absl::StatusOr<DataFile> ReadFrame(const Frame& frame, const std::string& unnamed);

// The names that a header of these columns would give.
absl::StatusOr<std::vector<std::string>> NamesOfColumns(const std::vector<FrameColumn>& columns);

// The rows as reading a LIBSVM file of them would give.
absl::StatusOr<DataFile> ReadArrays(const Arrays& arrays, const std::string& unnamed);

// The same in two steps, between which rows can be dealt without a copy of their features. The
// second fills in those of the rows that the file's lines name.
absl::StatusOr<DataFile> ReadAllButFeatures(const Arrays& arrays, const std::string& unnamed);
absl::Status FillFeatures(const Arrays& arrays, DataFile& file);

}  // namespace dgdmax
