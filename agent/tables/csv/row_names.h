#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "agent/tables/csv/records.h"
#include "agent/tables/text/values.h"

namespace dgdmax {

// R writes a name before each row, and no cell above them. If the records are such a table of
// `width` cells, drops those names and returns true.
bool DropRowNames(Records& records, int32_t width, const CellReader& reader,
                  const std::vector<std::string>& known_columns);

}  // namespace dgdmax
