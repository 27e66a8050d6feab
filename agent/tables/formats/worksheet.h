#pragma once

#include <string>
#include <vector>

#include "agent/tables/csv/records.h"
#include "agent/tables/formats/cell_context.h"
#include "agent/tables/limits.h"

namespace dgdmax {

// A sheet's cells as its CSV file would have them, but with numbers in full, and without the empty
// columns on the left. A record's line is its row.
struct Worksheet {
  Records records;
  // For each column, whether some cell is stored as a number.
  std::vector<bool> typed;
};

absl::StatusOr<Worksheet> ReadWorksheet(const std::string& path, ByteSource& xml,
                                        const CellContext& context, Expansion expansion);

// Reads no further than the first value.
bool HasAnyValue(ByteSource& xml);

}  // namespace dgdmax
