#pragma once

#include "agent/tables/data_file.h"
#include "agent/tables/limits.h"
#include "agent/tables/packed/archive.h"

namespace dgdmax {

// Reads one sheet of an .xlsx file into `file`, which has its path. Debian 12 has no C or C++
// library for that.
absl::Status ReadWorkbook(const Archive& parts, const Expansion& expansion,
                          const v1::DataOptions& options, const Expectations& expected,
                          DataFile& file);

}  // namespace dgdmax
