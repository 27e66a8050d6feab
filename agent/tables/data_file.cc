#include "agent/tables/data_file.h"

#include <algorithm>
#include <cstring>

#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

void SelectTableRows(const Table& from, std::span<const int64_t> rows, Table& to) {
  to.names = from.names;
  to.has_header = from.has_header;
  to.decimal_mark = from.decimal_mark;
  to.doubts = from.doubts;
  for (const int64_t row : rows) {
    const std::string_view last = from.Cell(row, static_cast<int>(from.names.size()) - 1);
    to.starts.push_back(std::ssize(to.text));
    to.text.append(from.text.data() + from.starts[row], last.data() + last.size() + 1);
  }
}

void SelectSparseRows(const SparseRows& from, std::span<const int64_t> rows, SparseRows& to) {
  int64_t entries = 0;
  for (const int64_t row : rows) entries += from.starts[row + 1] - from.starts[row];
  to.indices.reserve(entries);
  to.values.reserve(entries);
  for (const int64_t row : rows) {
    const int64_t begin = from.starts[row];
    const int64_t end = from.starts[row + 1];
    to.indices.insert(to.indices.end(), from.indices.begin() + begin, from.indices.begin() + end);
    to.values.insert(to.values.end(), from.values.begin() + begin, from.values.begin() + end);
    to.starts.push_back(std::ssize(to.indices));
  }
}

// Keeps only the names that the rows use.
CodedColumn SelectCodes(const CodedColumn& from, std::span<const int64_t> rows) {
  CodedColumn to;
  std::vector<int32_t> new_codes(from.names.size(), -1);
  for (const int64_t row : rows) {
    int32_t& code = new_codes[from.codes[row]];
    if (code < 0) {
      code = static_cast<int32_t>(to.names.size());
      to.names.push_back(from.names[from.codes[row]]);
    }
    to.codes.push_back(code);
  }
  return to;
}

}  // namespace

void Table::GetRow(int64_t row, std::vector<std::string_view>& cells) const {
  cells.resize(names.size());
  const char* next = text.data() + starts[row];
  for (std::string_view& cell : cells) {
    cell = next;
    next += cell.size() + 1;
  }
}

void Table::ReplaceRow(int64_t row, std::span<const std::string_view> cells) {
  std::string joined;
  for (const std::string_view cell : cells) joined.append(cell).push_back('\0');
  std::ranges::copy(joined, text.begin() + starts[row]);
}

std::string_view Table::Cell(int64_t row, int column) const {
  const char* cell = text.data() + starts[row];
  for (int skipped = 0; skipped < column; ++skipped) cell += std::strlen(cell) + 1;
  return cell;
}

std::string DataFile::Place(int64_t row) const { return absl::StrCat(path, ":", lines[row]); }

std::string DataFile::PlaceOfSite() const {
  return is_shard ? path + ", for " + Quoted(site_name) : path;
}

absl::Status CheckHasRows(const DataFile& file) {
  if (file.rows() > 0) return absl::OkStatus();
  return BadInput(file.path, ": the file is empty: it has no rows of data");
}

DataFile SelectRows(const DataFile& file, std::span<const int64_t> rows) {
  DataFile part{.path = file.path,
                .is_shard = file.is_shard,
                .site_name = file.site_name,
                .warnings = file.warnings,
                .is_table = file.is_table};
  for (const int64_t row : rows) part.lines.push_back(file.lines[row]);
  if (file.has_columns()) SelectTableRows(file.table, rows, part.table);
  if (file.sparse.starts.size() > 1) SelectSparseRows(file.sparse, rows, part.sparse);
  if (!file.labels.codes.empty()) part.labels = SelectCodes(file.labels, rows);
  return part;
}

CodedColumn CodeColumn(const Table& table, int column, const CellReader& reader) {
  CodedColumn coded;
  TextMap<int32_t> codes;
  for (int64_t row = 0; row < std::ssize(table.starts); ++row) {
    const std::string_view cell = table.Cell(row, column);
    auto found = codes.find(cell);
    if (found == codes.end()) {
      found = codes.emplace(cell, coded.names.size()).first;
      coded.names.push_back(reader.IsMissing(cell) ? "" : ValueName(cell));
    }
    coded.codes.push_back(found->second);
  }
  return coded;
}

}  // namespace dgdmax
