#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "agent/tables/data_file.h"

namespace dgdmax {

// A column's index where there is none.
inline constexpr int kNoColumn = -1;

// The name of a column that the file does not name; `index` counts from 0.
std::string PositionalName(size_t index);

// A name for each cell of a header. Where "score" comes again, it is "score#2" and so on.
std::vector<std::string> NamesOfHeader(std::span<const std::string_view> cells);

// For each column, the one whose name it repeats in that way, or kNoColumn.
std::vector<int> FindNamesakes(const std::vector<std::string>& names);

// For each column, whether some cell differs from that of its namesake, if it has one.
std::vector<bool> DifferFromNamesakes(const Table& table, const std::vector<int>& namesakes);

void WarnOfNamesakes(DataFile& file);

}  // namespace dgdmax
