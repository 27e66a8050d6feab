#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "common/base/status.h"

namespace dgdmax {

namespace v1 {
class DataOptions;
class Schema;
}  // namespace v1

// A column of text with few distinct values.
struct CodedColumn {
  std::vector<std::string> names;
  // Each row's index into `names`.
  std::vector<int32_t> codes;
};

// A map that is searched by a view, without copying it.
struct TextHash : std::hash<std::string_view> {
  using is_transparent = void;
};
template <typename Value>
using TextMap = std::unordered_map<std::string, Value, TextHash, std::equal_to<>>;

// LIBSVM rows, with the indices that the file has, ascending within a row.
struct SparseRows {
  std::vector<int64_t> starts = {0};
  std::vector<int32_t> indices;
  std::vector<double> values;
};

// CSV rows as trimmed UTF-8 cells. Numbers have a decimal point and no thousands mark.
struct Table {
  // From the header, or else column1, column2 and so on.
  std::vector<std::string> names;
  bool has_header = false;
  // The decimal mark that the file's numbers had, or 0 if none shows one.
  uint8_t decimal_mark = 0;
  // For each column, empty or the error to give if it is read as numbers.
  std::vector<std::string> doubts;
  // The columns of numbers that the file declares to be categories.
  std::vector<int> nominal_numbers;
  // A row is one NUL-terminated cell for each name.
  std::string text;
  std::vector<int64_t> starts;

  void GetRow(int64_t row, std::vector<std::string_view>& cells) const;
  // The new cells, which may be views of the old, must together be no longer than those.
  void ReplaceRow(int64_t row, std::span<const std::string_view> cells);
  std::string_view Cell(int64_t row, int column) const;
};

// The rows of one file, before anything is agreed with other agents.
struct DataFile {
  // The user's own file, also for a shard of it, as messages show it.
  std::string path;
  bool is_shard = false;
  // A shard's value of --split-by.
  std::string site_name;
  // The line that each row starts on.
  std::vector<int64_t> lines;
  // These hold no cell's content.
  std::vector<std::string> warnings;

  bool is_table = false;
  // Beside sparse rows, it may hold columns that are no features, such as the label and weights.
  Table table;
  SparseRows sparse;
  // The empty name is a missing label. A table has labels once its label column is known.
  CodedColumn labels;

  int64_t rows() const { return std::ssize(lines); }
  bool has_columns() const { return is_table || !table.names.empty(); }
  // A file with neither a header nor a row fits any format.
  bool is_blank() const { return !is_shard && lines.empty() && table.names.empty(); }
  // "path:line".
  std::string Place(int64_t row) const;
  // Which of the agents' errors comes first: the shards of one file go by its lines.
  int64_t OrderOf(int64_t row) const { return is_shard && row < rows() ? lines[row] : 0; }
  // The path, and for a shard whose part of the file it is.
  std::string PlaceOfSite() const;
};

// Where an agent's rows are: in a file or a shard of one, or with the program that asked for the
// run.
struct RowSource {
  std::string path;
  std::function<absl::StatusOr<DataFile>()> in_memory;

  bool empty() const { return path.empty() && !in_memory; }
};

// What is known of a file before it is read.
struct Expectations {
  // A table's header is recognised by these names.
  std::vector<std::string> columns;
  // The model that the rows are for, which settles what the file leaves open.
  const v1::Schema* model = nullptr;
  // Whether a row of empty cells is a row, as it must be for predictions to stay in line.
  bool keeps_empty_rows = false;
  // Is shown a table before its numbers are respelled.
  std::function<absl::Status(const DataFile&)> see_cells = [](auto&) { return absl::OkStatus(); };
};

// Reads a table, LIBSVM or a shard, telling them apart by content. It may have no rows.
absl::StatusOr<DataFile> ReadDataFile(const RowSource& source, const v1::DataOptions& options,
                                      const Expectations& expected = {});

// The error for a file without rows, where some are needed.
absl::Status CheckHasRows(const DataFile& file);

DataFile SelectRows(const DataFile& file, std::span<const int64_t> rows);

// A table's column, in which missing values get the empty name.
class CellReader;
CodedColumn CodeColumn(const Table& table, int column, const CellReader& reader);

}  // namespace dgdmax
