#include "agent/tables/column_names.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "agent/tables/column_warnings.h"
#include "agent/tables/text/encoding.h"

namespace dgdmax {

ColumnIndex::ColumnIndex(const std::vector<std::string>& names) : count_(std::ssize(names)) {
  for (int column = 0; column < count_; ++column) columns_.emplace(FoldName(names[column]), column);
}

int ColumnIndex::ByName(const std::string& name) const {
  const auto found = columns_.find(FoldName(name));
  return found == columns_.end() ? kNoColumn : found->second;
}

int ColumnIndex::ByWord(const std::string& word) const {
  if (const int column = ByName(word); column != kNoColumn) return column;
  if (word == "first") return 0;
  if (word == "last") return count_ - 1;
  int position = 0;
  return absl::SimpleAtoi(word, &position) && position >= 1 && position <= count_ ? position - 1
                                                                                  : kNoColumn;
}

std::vector<std::string> ColumnIndex::Expand(const std::vector<std::string>& words) const {
  std::vector<std::string> expanded;
  for (const std::string& word : words) {
    std::vector<std::string> parts = {word};
    if (ByName(word) == kNoColumn) parts = absl::StrSplit(word, ',');
    expanded.insert(expanded.end(), parts.begin(), parts.end());
  }
  return expanded;
}

ColumnValue ColumnIndex::Split(const std::string& text, bool only_names) const {
  for (size_t at = text.find('='); at != text.npos; at = text.find('=', at + 1)) {
    const int column = only_names ? ByName(text.substr(0, at)) : ByWord(text.substr(0, at));
    if (column != kNoColumn) return {Printable(text.substr(at + 1)), column};
  }
  return {Printable(text)};
}

std::string PositionalName(size_t index) { return absl::StrCat("column", index + 1); }

std::vector<std::string> NamesOfHeader(std::span<const std::string_view> cells) {
  std::vector<std::string> names;
  TextMap<int> uses;
  for (const std::string_view cell : cells) {
    const std::string given = cell.empty() ? PositionalName(names.size()) : std::string(cell);
    std::string name = given;
    int& count = uses[FoldName(given)];
    while (++count > 1) {
      name = absl::StrCat(given, "#", count);
      if (uses.emplace(FoldName(name), 1).second) break;
    }
    names.push_back(std::move(name));
  }
  return names;
}

std::vector<int> FindNamesakes(const std::vector<std::string>& names) {
  std::vector<int> namesakes(names.size(), kNoColumn);
  TextMap<int> earlier;
  for (int j = 0; j < std::ssize(names); ++j) {
    const std::string name = FoldName(names[j]);
    const size_t mark = name.find_last_not_of("0123456789");
    if (mark != name.npos && name[mark] == '#' && mark + 1 < name.size()) {
      const auto found = earlier.find(FoldName(name.substr(0, mark)));
      if (found != earlier.end()) namesakes[j] = found->second;
    }
    earlier.emplace(name, j);
  }
  return namesakes;
}

std::vector<bool> DifferFromNamesakes(const Table& table, const std::vector<int>& namesakes) {
  std::vector<bool> differ(namesakes.size());
  if (std::ranges::count(namesakes, kNoColumn) == std::ssize(namesakes)) return differ;
  std::vector<std::string_view> cells;
  for (int64_t row = 0; row < std::ssize(table.starts); ++row) {
    table.GetRow(row, cells);
    for (size_t j = 0; j < cells.size(); ++j) {
      if (namesakes[j] != kNoColumn && cells[j] != cells[namesakes[j]]) differ[j] = true;
    }
  }
  return differ;
}

void WarnOfNamesakes(DataFile& file) {
  const std::vector<int> namesakes = FindNamesakes(file.table.names);
  const std::vector<bool> differ = DifferFromNamesakes(file.table, namesakes);
  ColumnWarnings warnings;
  for (size_t j = 0; j < namesakes.size(); ++j) {
    if (namesakes[j] == kNoColumn) continue;
    warnings.Add(differ[j] ? "the header has a duplicate name, so @ {is|are} renamed with a number"
                           : "@ {is a duplicate|are duplicates} in name and cells, and {counts|"
                             "count} only once",
                 file.table.names[differ[j] ? j : namesakes[j]]);
  }
  warnings.AppendTo(file.warnings, file.path);
}

}  // namespace dgdmax
