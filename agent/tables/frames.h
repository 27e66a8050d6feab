#pragma once

#include "agent/tables/data_file.h"
#include "dgdmax/rows.h"

namespace dgdmax {

// The names that a header of these columns would give.
absl::StatusOr<std::vector<std::string>> NamesOfColumns(const std::vector<FrameColumn>& columns);

// Gives `file`, which has its path, the columns as its table, and a line for each of their rows.
absl::Status FillTable(const std::vector<FrameColumn>& columns, DataFile& file);

// The rows as reading a CSV file of them would give. `unnamed` stands in for an empty name.
absl::StatusOr<DataFile> ReadFrame(const Frame& frame, const std::string& unnamed);

// A file without rows yet, for those in memory that have this name.
DataFile FileNamed(const std::string& name, const std::string& unnamed);

}  // namespace dgdmax
