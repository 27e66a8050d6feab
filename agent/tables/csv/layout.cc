#include "agent/tables/csv/layout.h"

#include <algorithm>
#include <optional>
#include <unordered_set>
#include <utility>

#include "agent/tables/column_names.h"
#include "agent/tables/csv/header_judge.h"
#include "agent/tables/limits.h"
#include "agent/tables/text/values.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

constexpr size_t kLongestPreamble = 50;

// Indices into the records.
struct Layout {
  std::optional<size_t> header;
  size_t first_row = 0;
  // Whether the format itself says which record is the header.
  bool declared = false;
};

// The number of columns, without the empty ones that a separator at each line's end makes.
int32_t TableWidth(const Records& records) {
  const int32_t usual = records.UsualWidth();
  int32_t width = 1;
  for (const Record& record : records.list) {
    if (record.cells <= usual) width = std::max(width, record.used);
  }
  return width;
}

// Row names all differ. Unquoted numbers must also rise from the first few, or they could be a
// column that lost its name, or what stands before a decimal comma.
bool StartWithRowNames(const Records& records, std::span<const Record> rows,
                       const CellReader& reader) {
  std::unordered_set<std::string_view> names;
  double last = 0;
  for (const Record& row : rows) {
    const std::string_view name = records.text.data() + row.start;
    if (name.empty() || row.used < 2 || !names.insert(name).second) return false;
    if (row.starts_with_quote || reader.NumberVote(name) <= 0) continue;
    const double number = ParseNumber(name).value_or(-1);
    const bool too_late = names.size() == 1 && number > 10;
    if (name.find_first_not_of("0123456789") != name.npos || number < last || too_late)
      return false;
    last = number;
  }
  return true;
}

// R writes a name before each row, and no cell above them. If the records are such a table of
// `width` cells, drops those names and returns true.
bool DropRowNames(Records& records, int32_t width, const CellReader& reader,
                  const std::vector<std::string>& known_columns) {
  const auto first = std::ranges::find_if(records.list, [&](auto& r) { return r.cells >= width; });
  const size_t index = first - records.list.begin();
  // A header of one cell is a title.
  if (width <= 2 || index == 0 || index == records.list.size() || first[-1].cells != width - 1 ||
      HeaderJudge(records, width, reader, known_columns).IsHeader(index) == true ||
      !StartWithRowNames(records, std::span(records.list).subspan(index), reader)) {
    return false;
  }
  std::vector<Record> with_names = records.list;
  for (Record& row : std::span(records.list).subspan(index)) {
    row.start += std::ssize(std::string_view(records.text.data() + row.start)) + 1;
    --row.cells;
    --row.used;
    --row.filled;
  }
  if (HeaderJudge(records, width - 1, reader, known_columns).IsHeader(index - 1) == true)
    return true;
  records.list = std::move(with_names);
  return false;
}

// Without a header, only a lone cell of text above the rows is surely no row.
Layout WithoutHeader(const Records& records, const HeaderJudge& judge, int32_t width) {
  Layout layout;
  for (; layout.first_row + 1 < std::min(records.list.size(), kLongestPreamble);
       ++layout.first_row) {
    const Record& record = records.list[layout.first_row];
    const bool comment = records.text[record.start] == '#' && record.cells != width;
    const bool title = record.used == 1 && width > 1 && !judge.HasNumber(layout.first_row) &&
                       (record.cells < width || judge.AboveNumbers(layout.first_row).words > 0);
    if (!comment && !title) break;
  }
  return layout;
}

// Whether the record has words, and no number, where the rows below have numbers: as units do.
bool IsSecondHeader(const Records& records, const HeaderJudge& judge, size_t index) {
  if (index >= records.list.size() || judge.HasNumber(index)) return false;
  return judge.AboveNumbers(index).words > 0;
}

absl::StatusOr<Layout> AtGivenLine(const Records& records, const HeaderJudge& judge, int64_t line,
                                   const std::string& path) {
  const auto found = std::ranges::find(records.list, line, &Record::line);
  if (found == records.list.end()) {
    return BadInput(path, ":", line, ": --header-line names a line that is empty or absent");
  }
  const size_t header = found - records.list.begin();
  return Layout{header, header + (IsSecondHeader(records, judge, header + 1) ? 2 : 1)};
}

absl::StatusOr<Layout> GuessLayout(const Records& records, const HeaderJudge& judge, int32_t width,
                                   const std::string& path) {
  const auto end = records.list.begin() + std::min(records.list.size(), kLongestPreamble);
  auto found = std::find_if(records.list.begin(), end, [&](auto& r) { return judge.IsFull(r); });
  if (found == end) {
    found = std::find_if(records.list.begin(), end, [&](auto& r) { return r.cells >= width; });
  }
  if (found == end) return WithoutHeader(records, judge, width);
  const size_t index = found - records.list.begin();
  const std::optional<bool> is_header = judge.IsHeader(index);
  if (!is_header) {
    return BadInput(path, ":", found->line, ": this line could be a header or data; say which ",
                    "with --header-line ", found->line, " or --no-header");
  }
  if (!*is_header) return WithoutHeader(records, judge, width);
  if (IsSecondHeader(records, judge, index + 1)) {
    return BadInput(path, ":", found[1].line, ": this line and line ", found->line,
                    " both have words above columns of numbers, like a header of two rows or a ",
                    "row of units; --header-line N keeps line N as the names and skips the other");
  }
  return Layout{index, index + 1};
}

void NameColumns(const Records& records, const Layout& layout, int32_t width, Table& table) {
  std::vector<std::string_view> cells;
  if (layout.header) cells = records.Cells(records.list[*layout.header]);
  cells.resize(width);
  // NumPy writes its header as a comment.
  if (cells[0].starts_with("# ")) cells[0].remove_prefix(2);
  table.names = NamesOfHeader(cells);
  table.has_header = layout.header.has_value();
}

absl::Status CheckWidth(const Record& record, int32_t width, const std::string& path) {
  if (record.cells >= width && record.used <= width) return absl::OkStatus();
  return BadInput(path, ":", record.line, ": this line has ", record.cells,
                  record.cells == 1 ? " cell" : " cells", " and the table has ", width,
                  " columns; look for a lost or unquoted separator, or set --separator");
}

bool NamesAreNumbers(const Table& table) {
  return std::ranges::all_of(table.names,
                             [](const auto& name) { return ParseNumber(name).has_value(); });
}

void WarnOfSkippedLines(const Records& records, const Layout& layout, DataFile& file) {
  const auto warn = [&](size_t index, const auto&... what) {
    file.warnings.push_back(absl::StrCat(file.path, ":", records.list[index].line, ": ", what...));
  };
  const size_t titles = layout.header.value_or(layout.first_row);
  if (titles > 0) {
    warn(0, "skipped ", titles, titles == 1 ? " line" : " lines", " above the table as a title");
  }
  if (layout.header && !layout.declared && NamesAreNumbers(file.table)) {
    warn(*layout.header, "this line of numbers was taken for the header; see --no-header");
  }
  if (layout.header && layout.first_row > *layout.header + 1) {
    warn(*layout.header + 1, "skipped this line as a second row of the header");
  }
}

// Such as "rows.csv:4: skipped 3 rows of empty cells (lines 4, 7 to 8)".
void WarnOfLines(std::span<const int64_t> lines, const char* verb, const char* noun,
                 const char* rest, DataFile& file) {
  constexpr int kMostRanges = 30;
  if (lines.empty()) return;
  std::string list;
  size_t next = 0;
  for (int ranges = 0; next < lines.size() && ranges < kMostRanges; ++ranges) {
    const int64_t first = lines[next++];
    while (next < lines.size() && lines[next] == lines[next - 1] + 1) ++next;
    absl::StrAppend(&list, ranges == 0 ? "" : ", ", first);
    if (lines[next - 1] > first) absl::StrAppend(&list, " to ", lines[next - 1]);
  }
  if (next < lines.size()) absl::StrAppend(&list, " and ", lines.size() - next, " more");
  const bool one = lines.size() == 1;
  file.warnings.push_back(absl::StrCat(file.path, ":", lines[0], ": ", verb, " ", lines.size(), " ",
                                       noun, one ? " " : "s ", rest,
                                       one ? "" : " (lines " + list + ")"));
}

absl::Status TakeRows(const Records& records, const Layout& layout, int32_t width, DataFile& file) {
  RETURN_IF_ERROR(At(file.path, MakeRoom(file.table.starts, records.list.size())));
  RETURN_IF_ERROR(At(file.path, MakeRoom(file.lines, records.list.size())));
  const std::string_view text = records.text;
  // A row may equal a header of numbers, such as 0,1,2,3.
  std::string_view header;
  if (layout.header && !layout.declared && !NamesAreNumbers(file.table)) {
    const Record& record = records.list[*layout.header];
    const std::string_view last = records.Cells(record)[width - 1];
    header = {text.data() + record.start, last.data() + last.size() + 1};
  }
  std::vector<int64_t> repeats;
  for (const Record& record : std::span(records.list).subspan(layout.first_row)) {
    RETURN_IF_ERROR(CheckWidth(record, width, file.path));
    if (header.empty() || !text.substr(record.start).starts_with(header)) {
      file.table.starts.push_back(record.start);
      file.lines.push_back(record.line);
    } else {
      repeats.push_back(record.line);
    }
  }
  WarnOfLines(repeats, "skipped", "line", "with the header again", file);
  return absl::OkStatus();
}

// Puts a row of empty cells among the others for each of the lines.
absl::Status InsertEmptyRows(std::span<const int64_t> empty_lines, DataFile& file) {
  // A short line stands for a whole row, so a small file could make endless work.
  constexpr int64_t kMostEmptyCells = int64_t{1} << 28;
  if (std::ssize(empty_lines) * std::ssize(file.table.names) > kMostEmptyCells) {
    return BadInput("its empty rows have more than the limit of ", kMostEmptyCells, " cells");
  }
  Table& table = file.table;
  RETURN_IF_ERROR(MakeRoom(table.text, table.names.size()));
  RETURN_IF_ERROR(MakeRoom(table.starts, empty_lines.size()));
  RETURN_IF_ERROR(MakeRoom(file.lines, empty_lines.size()));
  const int64_t empty_start = std::ssize(table.text);
  table.text.append(table.names.size(), '\0');
  int64_t full = file.rows();
  int64_t empty = std::ssize(empty_lines);
  table.starts.resize(full + empty);
  file.lines.resize(full + empty);
  for (int64_t row = full + empty - 1; empty > 0; --row) {
    const bool is_full = full > 0 && file.lines[full - 1] > empty_lines[empty - 1];
    table.starts[row] = is_full ? table.starts[full - 1] : empty_start;
    file.lines[row] = is_full ? file.lines[--full] : empty_lines[--empty];
  }
  return absl::OkStatus();
}

absl::Status TakeTable(Records records, const Layout& layout, int32_t width,
                       const Expectations& expected, DataFile& file) {
  NameColumns(records, layout, width, file.table);
  WarnOfSkippedLines(records, layout, file);
  RETURN_IF_ERROR(TakeRows(records, layout, width, file));
  file.table.text = std::move(records.text);
  WarnOfLines(records.doubtful_comments, "skipped", "line", "with # in front", file);
  const int64_t above = layout.first_row == 0 ? 0 : records.list[layout.first_row - 1].line;
  const std::span<const int64_t> empty(std::ranges::upper_bound(records.empty_rows, above),
                                       records.empty_rows.end());
  WarnOfLines(empty, expected.keeps_empty_rows ? "every value is missing in" : "skipped", "row",
              "of empty cells", file);
  if (expected.keeps_empty_rows) RETURN_IF_ERROR(At(file.path, InsertEmptyRows(empty, file)));
  return absl::OkStatus();
}

// The last steps for a table of any format, once it is laid out.
absl::Status FinishTable(const DecimalClues& clues, const v1::DataOptions& options,
                         const Expectations& expected, DataFile& file) {
  file.is_table = true;
  RETURN_IF_ERROR(expected.see_cells(file));
  NormalizeDecimals(clues, options, expected.model, file);
  WarnOfNamesakes(file);
  return absl::OkStatus();
}

std::vector<std::string> ColumnsNamedBy(const v1::DataOptions& options) {
  std::vector<std::string> names;
  for (const std::string& name : {options.label(), options.group(), options.split_by()}) {
    if (!name.empty() && !ParseNumber(name)) names.push_back(name);
  }
  return names;
}

}  // namespace

absl::Status LayOutTable(Records records, const DecimalClues& clues, const v1::DataOptions& options,
                         const Expectations& expected, DataFile& file) {
  if (records.list.empty()) return FinishTable(clues, options, expected, file);
  int32_t width = TableWidth(records);
  const CellReader reader = CellReader::ForAnyColumn(options.missing());
  const std::vector<std::string> known_columns =
      expected.columns.empty() ? ColumnsNamedBy(options) : expected.columns;
  if (!options.no_header() && DropRowNames(records, width, reader, known_columns)) {
    --width;
    file.warnings.push_back(file.path +
                            ": the header is one cell short, so the first cell of each line was "
                            "left out as the row's name");
  }
  const HeaderJudge judge(records, width, reader, known_columns);
  Layout layout;
  if (options.no_header()) {
    layout = WithoutHeader(records, judge, width);
  } else if (options.has_header_line()) {
    ASSIGN_OR_RETURN(layout, AtGivenLine(records, judge, options.header_line(), file.path));
  } else {
    ASSIGN_OR_RETURN(layout, GuessLayout(records, judge, width, file.path));
  }
  if (layout.header) RETURN_IF_ERROR(CheckWidth(records.list[*layout.header], width, file.path));
  RETURN_IF_ERROR(TakeTable(std::move(records), layout, width, expected, file));
  return FinishTable(clues, options, expected, file);
}

absl::Status LayOutUnderHeader(Records records, const DecimalClues& clues,
                               const v1::DataOptions& options, const Expectations& expected,
                               DataFile& file) {
  const int32_t width = records.list.at(0).cells;
  const Layout layout = {.header = 0, .first_row = 1, .declared = true};
  RETURN_IF_ERROR(TakeTable(std::move(records), layout, width, expected, file));
  return FinishTable(clues, options, expected, file);
}

}  // namespace dgdmax
