#pragma once

#include <string>
#include <string_view>

#include "agent/tables/data_file.h"
#include "agent/tables/packed/unpack.h"

namespace dgdmax {

// Whether a file with this start is one of SPSS, Stata or SAS.
bool IsStatisticsFile(std::string_view start);

// Reads such a file into `file`, which has its path. A row's line is its number. The labels of a
// SAS file are in a catalog beside `path`.
absl::Status ReadStatisticsFile(const std::string& path, Unpacked content,
                                const v1::DataOptions& options, const Expectations& expected,
                                DataFile& file);

}  // namespace dgdmax
