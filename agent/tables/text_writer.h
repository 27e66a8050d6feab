#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "agent/tables/data_file.h"

namespace dgdmax {

// The rows as a file in their format that reads back the same: UTF-8 CSV with commas, or LIBSVM.
std::string RowsToText(const DataFile& file);

// Appends " index:value" for each entry, with `shift` added to the index, and ends the line.
void AppendLibsvmPairs(std::span<const int32_t> indices, std::span<const double> values, int shift,
                       std::string& text);

}  // namespace dgdmax
