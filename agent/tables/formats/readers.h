#pragma once

#include <string>
#include <string_view>

#include "agent/tables/data_file.h"
#include "agent/tables/packed/unpack.h"

namespace dgdmax {

// The readers of other programs' own formats. Each reads into `file`, which has its path.

// Whether the first lines of a file are in Weka's format.
bool LooksLikeArff(std::string_view lines);
// `lines` are UTF-8, and each ends in '\n'.
absl::Status ParseArff(std::string lines, Expansion expansion, const v1::DataOptions& options,
                       const Expectations& expected, DataFile& file);

// Whether a file with this start is one of SPSS, Stata or SAS.
bool IsStatisticsFile(std::string_view start);
// A row's line is its number. The labels of a SAS file are in a catalog beside `path`.
absl::Status ReadStatisticsFile(const std::string& path, Unpacked content,
                                const v1::DataOptions& options, const Expectations& expected,
                                DataFile& file);

// Reads one sheet of an .xlsx file. Debian 12 has no C or C++ library for that.
absl::Status ReadWorkbook(const Archive& parts, const Expansion& expansion,
                          const v1::DataOptions& options, const Expectations& expected,
                          DataFile& file);

}  // namespace dgdmax
