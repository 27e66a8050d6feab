#pragma once

#include <vector>

#include "agent/tables/data_file.h"

namespace dgdmax {

// What bears on the decimal mark, besides the cells, the job and the model.
struct DecimalClues {
  char separator = ',';
  // The columns whose numbers the file did not store as text, and which so stay as they are.
  std::vector<bool> typed = {};
};

// Rewrites the table's numbers with a decimal point and no thousands mark. Where nothing tells
// whether 1.234 or 1,234 is above a thousand, it records a doubt for the column.
void NormalizeDecimals(const DecimalClues& clues, const v1::DataOptions& options,
                       const v1::Schema* model, DataFile& file);

}  // namespace dgdmax
