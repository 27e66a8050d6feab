#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "agent/tables/data_file.h"

namespace dgdmax {

// A column's index where there is none.
inline constexpr int kNoColumn = -1;

struct ColumnValue {
  std::string value;
  int column = kNoColumn;
};

// Finds columns by name, whatever their letter case and spacing.
class ColumnIndex {
 public:
  explicit ColumnIndex(const std::vector<std::string>& names);

  int ByName(const std::string& name) const;
  // What users type: a name, or else a position from 1, "first" or "last".
  int ByWord(const std::string& word) const;
  // "a,b" is two words, unless a column has that very name.
  std::vector<std::string> Expand(const std::vector<std::string>& words) const;

  // COLUMN=VALUE, split at the first '=' that follows a column's word, or only its name. Where
  // there is none, the column is kNoColumn and the value is the whole text.
  ColumnValue Split(const std::string& text, bool only_names = false) const;

 private:
  TextMap<int> columns_;
  int count_;
};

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
