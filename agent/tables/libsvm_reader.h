#pragma once

#include <optional>
#include <string_view>

#include "agent/tables/data_file.h"
#include "agent/tables/text/line_reader.h"

namespace dgdmax {

// Whether the first lines of a file are LIBSVM rather than a table. Lines of one number are either.
std::optional<bool> LooksLikeLibsvm(std::string_view lines);

// Reads from the reader's current block to the end, into `file`, which has its path.
absl::Status ReadLibsvm(LineReader& reader, const Expectations& expected, DataFile& file);

}  // namespace dgdmax
