#include "agent/tables/frames.h"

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

}  // namespace

absl::StatusOr<std::vector<std::string>> NamesOfColumns(const std::vector<FrameColumn>& columns) {
  std::vector<std::string> cells;
  for (const FrameColumn& column : columns) {
    ASSIGN_OR_RETURN(cells.emplace_back(), AsCell(column.name));
  }
  return NamesOfHeader(std::vector<std::string_view>(cells.begin(), cells.end()));
}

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

absl::StatusOr<DataFile> ReadFrame(const Frame& frame, const std::string& unnamed) {
  DataFile file = FileNamed(frame.name, unnamed);
  file.is_table = true;
  RETURN_IF_ERROR(FillTable(frame.columns, file));
  WarnOfNamesakes(file);
  return file;
}

DataFile FileNamed(const std::string& name, const std::string& unnamed) {
  return {.path = name.empty() ? unnamed : Printable(name), .site_name = Printable(name)};
}

}  // namespace dgdmax
