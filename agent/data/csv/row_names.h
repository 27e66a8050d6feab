#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "agent/data/csv/records.h"
#include "agent/data/text/values.h"

namespace dgdmax {

// R writes a name before each row, and no cell above them. If the records are such a table of
// `width` cells, drops those names and returns true.
bool DropRowNames(Records& records, int32_t width, const CellReader& reader,
                  const std::vector<std::string>& known_columns);

}  // namespace dgdmax
