#include "agent/tables/in_memory.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "agent/tables/column_names.h"
#include "agent/tables/column_warnings.h"
#include "agent/tables/csv/records.h"
#include "agent/tables/limits.h"
#include "agent/tables/text/encoding.h"
#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

// Rows to predict have no labels.
int64_t RowsOfFeatures(const Arrays& arrays) {
  if (!arrays.row_starts.empty()) return std::ssize(arrays.row_starts) - 1;
  return arrays.features > 0 ? std::ssize(arrays.values) / arrays.features : 0;
}

absl::Status CheckSizes(const Arrays& arrays, size_t rows) {
  const auto starts = arrays.row_starts;
  if (starts.empty() && arrays.columns.empty()) {
    if (arrays.values.size() == rows * arrays.features) return absl::OkStatus();
    return BadInput(rows, " rows and ", arrays.features, " features need ", rows * arrays.features,
                    " values, and there are ", arrays.values.size());
  }
  if (arrays.columns.size() != arrays.values.size()) {
    return BadInput("there are ", arrays.columns.size(), " columns for ", arrays.values.size(),
                    " values");
  }
  if (starts.size() == rows + 1 && starts.front() == 0 && std::ranges::is_sorted(starts) &&
      starts.back() == std::ssize(arrays.values)) {
    return absl::OkStatus();
  }
  return BadInput("row_starts must have one entry more than the rows, and rise from 0 to the ",
                  "number of values");
}

ConstSpan ValuesOfRow(const Arrays& arrays, int64_t row) {
  if (arrays.row_starts.empty())
    return arrays.values.subspan(row * arrays.features, arrays.features);
  return arrays.values.subspan(arrays.row_starts[row],
                               arrays.row_starts[row + 1] - arrays.row_starts[row]);
}

// A shard's rows are scattered, so the processor cannot foresee them. GCC drops a call that does
// nothing but prefetch.
[[gnu::always_inline]] inline void Prefetch(const Arrays& arrays, int64_t row) {
  const ConstSpan values = ValuesOfRow(arrays, row);
  if (values.empty()) return;
  const int64_t first = values.data() - arrays.values.data();
  for (const int64_t entry :
       {first, first + std::ssize(values) / 2, first + std::ssize(values) - 1}) {
    __builtin_prefetch(&arrays.values[entry]);
    if (!arrays.columns.empty()) __builtin_prefetch(&arrays.columns[entry]);
  }
}

absl::Status AppendRow(const Arrays& arrays, int64_t row, SparseRows& rows) {
  const bool dense = arrays.row_starts.empty();
  const ConstSpan values = ValuesOfRow(arrays, row);
  const int32_t* columns = dense ? nullptr : arrays.columns.data() + arrays.row_starts[row];
  for (int64_t k = 0, previous = -1; k < std::ssize(values); ++k) {
    const int64_t column = dense ? k : columns[k];
    if (column <= std::exchange(previous, column) || column >= arrays.features) {
      return BadInput("columns must ascend from 0 to below ", arrays.features, ", but one is ",
                      column);
    }
    if (!std::isfinite(values[k])) return BadInput("column ", column, " is not finite");
    if (values[k] == 0) continue;
    rows.indices.push_back(static_cast<int32_t>(column + 1));
    rows.values.push_back(values[k]);
  }
  rows.starts.push_back(std::ssize(rows.indices));
  return absl::OkStatus();
}

CodedColumn CodeLabels(ConstSpan labels) {
  CodedColumn coded;
  TextMap<int32_t> codes;
  for (const double label : labels) {
    const auto [entry, is_new] =
        codes.try_emplace(std::isnan(label) ? "" : FormatNumber(label), codes.size());
    if (is_new) coded.names.push_back(ValueName(entry->first));
    coded.codes.push_back(entry->second);
  }
  return coded;
}

// The text as a reader of files would leave it in a cell.
absl::StatusOr<std::string> AsCell(const std::string& text) {
  if (!IsUtf8(text)) return BadInput(Quoted(text), " is not UTF-8");
  Records cleaner;
  Record record = cleaner.Begin(0);
  RETURN_IF_ERROR(cleaner.AddCell(text, record));
  cleaner.text.pop_back();
  return std::move(cleaner.text);
}

int64_t RowsOfColumn(const FrameColumn& column) {
  const TextCells* words = std::get_if<TextCells>(&column.cells);
  return words != nullptr ? std::ssize(words->codes)
                          : std::ssize(std::get<ConstSpan>(column.cells));
}

// The cell of each code, after that of -1. Empty for numbers.
absl::StatusOr<std::vector<std::string>> CellsOfCodes(const FrameColumn& column) {
  std::vector<std::string> cells;
  const TextCells* words = std::get_if<TextCells>(&column.cells);
  if (words == nullptr) return cells;
  for (const int32_t code : words->codes) {
    if (code < -1 || code >= std::ssize(words->names))
      return BadInput("the code ", code, " has no name");
  }
  cells.emplace_back();
  for (const std::string& name : words->names) {
    ASSIGN_OR_RETURN(cells.emplace_back(), AsCell(name));
  }
  return cells;
}

// A file's reader takes 250.0 and 250.00 for one, but as categories they may be two codes.
bool SpellsANumberTwice(const std::vector<std::string>& cells) {
  TextMap<std::string_view> spellings;
  return std::ranges::any_of(cells, [&](const std::string& cell) {
    return spellings.try_emplace(ValueName(cell), cell).first->second != cell;
  });
}

absl::Status AppendRows(const std::vector<FrameColumn>& columns,
                        const std::vector<std::vector<std::string>>& cells_of_codes, Table& table) {
  const int64_t rows = RowsOfColumn(columns[0]);
  RETURN_IF_ERROR(MakeRoom(table.starts, rows));
  std::string line;
  for (int64_t row = 0; row < rows; ++row) {
    line.clear();
    for (size_t j = 0; j < columns.size(); ++j) {
      if (const TextCells* words = std::get_if<TextCells>(&columns[j].cells)) {
        line += cells_of_codes[j][words->codes[row] + 1];
      } else if (const double number = std::get<ConstSpan>(columns[j].cells)[row];
                 !std::isnan(number)) {
        line += FormatNumber(number);
      }
      line += '\0';
    }
    RETURN_IF_ERROR(MakeRoom(table.text, line.size()));
    table.starts.push_back(std::ssize(table.text));
    table.text += line;
  }
  return absl::OkStatus();
}

// Gives `file`, which has its path, the columns as its table, and a line for each of their rows.
absl::Status FillTable(const std::vector<FrameColumn>& columns, DataFile& file) {
  if (columns.empty()) return BadInput(file.path, ": it has no columns");
  absl::StatusOr<std::vector<std::string>> names = NamesOfColumns(columns);
  RETURN_IF_ERROR(At(file.path, names.status()));
  const int64_t rows = RowsOfColumn(columns[0]);
  std::vector<std::vector<std::string>> cells_of_codes;
  ColumnWarnings warnings;
  for (size_t j = 0; j < columns.size(); ++j) {
    const std::string place = absl::StrCat(file.path, ": column ", Quoted((*names)[j]));
    if (RowsOfColumn(columns[j]) != rows) {
      return BadInput(place, " has ", RowsOfColumn(columns[j]), " rows, and the first has ", rows);
    }
    absl::StatusOr<std::vector<std::string>> cells = CellsOfCodes(columns[j]);
    RETURN_IF_ERROR(At(place, cells.status()));
    if (columns[j].is_categorical && SpellsANumberTwice(*cells)) {
      warnings.Add(
          "@ {has|have} values that are equal as numbers, and so count as one; put a letter in "
          "front to keep them apart",
          (*names)[j]);
    }
    cells_of_codes.push_back(*std::move(cells));
  }
  warnings.AppendTo(file.warnings, file.path);
  file.table = {.names = *std::move(names), .has_header = true};
  file.table.doubts.resize(columns.size());
  file.lines.resize(rows);
  std::iota(file.lines.begin(), file.lines.end(), 1);
  return At(file.path, AppendRows(columns, cells_of_codes, file.table));
}

DataFile FileNamed(const std::string& name, const std::string& unnamed) {
  return {.path = name.empty() ? unnamed : Printable(name), .site_name = Printable(name)};
}

}  // namespace

absl::StatusOr<DataFile> ReadAllButFeatures(const Arrays& arrays, const std::string& unnamed) {
  DataFile file = FileNamed(arrays.name, unnamed);
  if (arrays.side_columns.empty()) {
    file.labels = CodeLabels(arrays.labels);
    file.lines.resize(arrays.labels.empty() ? RowsOfFeatures(arrays) : arrays.labels.size());
    std::iota(file.lines.begin(), file.lines.end(), 1);
  } else {
    RETURN_IF_ERROR(FillTable(arrays.side_columns, file));
  }
  RETURN_IF_ERROR(At(file.path, CheckSizes(arrays, file.rows())));
  return file;
}

absl::Status FillFeatures(const Arrays& arrays, DataFile& file) {
  size_t entries = 0;
  for (const int64_t line : file.lines) {
    const ConstSpan values = ValuesOfRow(arrays, line - 1);
    entries += values.size() - (arrays.row_starts.empty() ? std::ranges::count(values, 0.0) : 0);
  }
  RETURN_IF_ERROR(At(file.path, MakeRoom(file.sparse.starts, file.rows())));
  RETURN_IF_ERROR(At(file.path, MakeRoom(file.sparse.indices, entries)));
  RETURN_IF_ERROR(At(file.path, MakeRoom(file.sparse.values, entries)));
  for (int64_t row = 0; row < file.rows(); ++row) {
    constexpr int64_t kRowsAhead = 8;
    if (row + kRowsAhead < file.rows()) Prefetch(arrays, file.lines[row + kRowsAhead] - 1);
    const absl::Status status = AppendRow(arrays, file.lines[row] - 1, file.sparse);
    if (!status.ok()) return At(file.Place(row), status);
  }
  return absl::OkStatus();
}

absl::StatusOr<DataFile> ReadArrays(const Arrays& arrays, const std::string& unnamed) {
  ASSIGN_OR_RETURN(DataFile file, ReadAllButFeatures(arrays, unnamed));
  RETURN_IF_ERROR(FillFeatures(arrays, file));
  return file;
}

absl::StatusOr<std::vector<std::string>> NamesOfColumns(const std::vector<FrameColumn>& columns) {
  std::vector<std::string> cells;
  for (const FrameColumn& column : columns) {
    ASSIGN_OR_RETURN(cells.emplace_back(), AsCell(column.name));
  }
  return NamesOfHeader(std::vector<std::string_view>(cells.begin(), cells.end()));
}

absl::StatusOr<DataFile> ReadFrame(const Frame& frame, const std::string& unnamed) {
  DataFile file = FileNamed(frame.name, unnamed);
  file.is_table = true;
  RETURN_IF_ERROR(FillTable(frame.columns, file));
  WarnOfNamesakes(file);
  return file;
}

}  // namespace dgdmax
