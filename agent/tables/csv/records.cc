#include "agent/tables/csv/records.h"

#include <algorithm>
#include <map>
#include <utility>

#include "absl/strings/ascii.h"
#include "agent/tables/limits.h"
#include "agent/tables/text/encoding.h"
#include "agent/tables/text/values.h"
#include "common/csv_cell.h"

namespace dgdmax {
namespace {

bool NeedsNormalizing(std::string_view cell) {
  return std::ranges::any_of(cell, [](char byte) { return static_cast<signed char>(byte) <= 0; });
}

std::string_view TrimCell(std::string_view cell) {
  // DOS programs end a file with Ctrl-Z.
  const auto is_blank = [](char byte) { return absl::ascii_isspace(byte) || byte == '\x1a'; };
  while (!cell.empty() && is_blank(cell.front())) cell.remove_prefix(1);
  while (!cell.empty() && is_blank(cell.back())) cell.remove_suffix(1);
  return WithoutFormulaGuard(cell);
}

absl::Status AppendCell(std::string_view cell, Record& record, std::string& text) {
  RETURN_IF_ERROR(MakeRoom(text, cell.size() + 1));
  text.append(cell).push_back('\0');
  ++record.cells;
  if (!cell.empty()) {
    record.used = record.cells;
    ++record.filled;
  }
  return absl::OkStatus();
}

absl::Status NoteLine(int64_t line, std::vector<int64_t>& lines) {
  RETURN_IF_ERROR(MakeRoom(lines, 1));
  lines.push_back(line);
  return absl::OkStatus();
}

// libcsv is not used since it gives no line for an error, and in its lenient mode lets a quote that
// is never closed swallow rows.
class RecordSplitter {
 public:
  // In a file of `one_column`, a blank line and a line such as #N/A are cells.
  RecordSplitter(std::string_view lines, char separator, bool one_column = false)
      : at_(lines.data()),
        end_(lines.data() + lines.size()),
        separator_(separator),
        one_column_(one_column) {}

  bool done() const { return at_ == end_; }
  // Where the last record starts.
  int64_t line() const { return record_line_; }

  // Adds the next record unless it is a blank line or a comment. After an error it goes on a line
  // later.
  absl::Status Next(Records& records) {
    const char* begin = at_;
    record_line_ = next_line_;
    joining_quotes_.clear();
    Record record = records.Begin(record_line_);
    record.starts_with_quote = *begin == '"';
    absl::Status status = ReadCells(record, records);
    if (!status.ok()) {
      at_ = std::find(begin, end_, '\n') + 1;
      next_line_ = record_line_ + 1;
    }
    const bool comment = *begin == '#' && (!status.ok() || record.cells == 1);
    const bool doubtful = comment && MayBeRow({begin, at_ - 1}, records);
    const bool blank = record.filled == 0 && record.cells == 1 && !record.starts_with_quote;
    // What a table copied from Markdown stands between.
    const bool fence = record.cells == 1 && std::string_view(begin, at_).starts_with("```");
    if (status.ok() && !fence && (one_column_ ? !comment || doubtful : !comment && !blank)) {
      if (!joining_quotes_.empty()) RETURN_IF_ERROR(NoteJoinedLines(begin, records));
      trailing_blanks_ = blank ? trailing_blanks_ + 1 : 0;
      return records.End(record);
    }
    records.text.resize(record.start);
    if (doubtful) return NoteLine(record.line, records.doubtful_comments);
    return comment ? absl::OkStatus() : status;
  }

  // How many of the last empty rows are blank lines, which end many a file and mean nothing there.
  size_t trailing_blanks() const { return trailing_blanks_; }

 private:
  static bool MayBeRow(std::string_view comment, const Records& records) {
    if (records.list.empty()) return CellReader().IsMissing(comment);
    return comment.size() > 1 && comment[1] != ' ' && comment[1] != '#';
  }

  absl::Status NoteJoinedLines(const char* begin, Records& records) const {
    RETURN_IF_ERROR(MakeRoom(records.joined, 1));
    std::string& text = records.joined.emplace_back(JoinedLines{record_line_}).text;
    RETURN_IF_ERROR(MakeRoom(text, at_ - begin));
    for (const char* quote : joining_quotes_) {
      text.append(std::exchange(begin, quote + 1), quote);
      // Between blanks, a quote that was a whole cell would leave none.
      if (separator_ == ' ' && (text.empty() || EndsCell(text.back())) && EndsCell(*begin))
        text += '?';
    }
    text.append(begin, at_);
    return absl::OkStatus();
  }

  bool IsPadding(char byte) const { return byte == ' ' || (byte == '\t' && separator_ != '\t'); }
  bool EndsCell(char byte) const {
    return byte == separator_ || byte == '\n' || (byte == '\t' && separator_ == ' ');
  }
  void SkipPadding() {
    while (IsPadding(*at_)) ++at_;
  }

  absl::Status ReadCells(Record& record, Records& records) {
    do {
      ASSIGN_OR_RETURN(const std::string_view cell, ReadCell());
      RETURN_IF_ERROR(records.AddCell(cell, record));
    } while (PassSeparator());
    ++next_line_;
    return absl::OkStatus();
  }

  // Moves past the end of a cell, and tells whether the record has another.
  bool PassSeparator() {
    if (separator_ != ' ') return *at_++ != '\n';
    SkipPadding();
    if (*at_ != '\n') return true;
    ++at_;
    return false;
  }

  absl::StatusOr<std::string_view> ReadCell() {
    SkipPadding();
    if (*at_ == '"') return ReadQuotedCell();
    const char* begin = at_;
    while (!EndsCell(*at_)) ++at_;
    return std::string_view(begin, at_);
  }

  absl::StatusOr<std::string_view> ReadQuotedCell() {
    scratch_.clear();
    const char* opening = at_;
    while (true) {
      const char* quote = std::find(++at_, end_, '"');
      if (quote == end_) return BadInput("a quote is opened and never closed");
      RETURN_IF_ERROR(MakeRoom(scratch_, quote - at_ + 1));
      scratch_.append(at_, quote);
      at_ = quote + 1;
      if (*at_ != '"') break;
      scratch_ += '"';
    }
    if (const int64_t breaks = std::ranges::count(scratch_, '\n'); breaks > 0) {
      next_line_ += breaks;
      joining_quotes_.insert(joining_quotes_.end(), {opening, at_ - 1});
    }
    if (separator_ != ' ') SkipPadding();
    if (!EndsCell(*at_)) {
      return BadInput("text follows a closing quote; a quote inside a cell is written twice");
    }
    return std::string_view{scratch_};
  }

  const char* at_;
  const char* end_;
  char separator_;
  bool one_column_;
  int64_t record_line_ = 0;
  int64_t next_line_ = 1;
  size_t trailing_blanks_ = 0;
  std::vector<const char*> joining_quotes_;
  std::string scratch_;
};

absl::StatusOr<Records> SplitAll(const std::string& path, size_t bytes, RecordSplitter splitter) {
  Records records;
  RETURN_IF_ERROR(At(path, MakeRoom(records.text, bytes)));
  while (!splitter.done()) {
    if (absl::Status status = splitter.Next(records); !status.ok()) {
      return At(absl::StrCat(path, ":", splitter.line()), status);
    }
  }
  records.empty_rows.resize(records.empty_rows.size() - splitter.trailing_blanks());
  return records;
}

// The share of the first records that have the usual width, or 0 if that is one cell.
double Evenness(std::string_view lines, char separator) {
  constexpr size_t kSampleRecords = 200;
  constexpr size_t kSampleBytes = size_t{1} << 20;
  RecordSplitter splitter(lines, separator);
  Records records;
  size_t failures = 0;
  while (!splitter.done() && records.list.size() + failures < kSampleRecords &&
         (records.text.size() < kSampleBytes || records.list.size() < 5)) {
    if (!splitter.Next(records).ok()) ++failures;
  }
  const int32_t width = records.UsualWidth();
  if (width <= 1) return 0;
  // R's header has no cell above the row names.
  const bool short_header = width > 2 && records.list[0].cells == width - 1;
  const auto even =
      std::ranges::count(records.list, width, &Record::cells) + (short_header ? 1 : 0);
  return static_cast<double>(even) / static_cast<double>(records.list.size() + failures);
}

}  // namespace

absl::Status Records::AddCell(std::string_view cell, Record& record) {
  if (record.cells == kMaxTableColumns) {
    return BadInput("more than the limit of ", kMaxTableColumns, " columns");
  }
  if (!NeedsNormalizing(cell)) return AppendCell(TrimCell(cell), record, text);
  std::string normal = NormalizeUnicode(cell);
  std::ranges::replace(normal, '\0', ' ');
  return AppendCell(TrimCell(normal), record, text);
}

absl::Status Records::End(const Record& record) {
  if (record.filled == 0) {
    text.resize(record.start);
    return NoteLine(record.line, empty_rows);
  }
  RETURN_IF_ERROR(MakeRoom(list, 1));
  list.push_back(record);
  return absl::OkStatus();
}

std::vector<std::string_view> Records::Cells(const Record& record) const {
  std::vector<std::string_view> cells(record.cells);
  const char* next = text.data() + record.start;
  for (std::string_view& cell : cells) {
    cell = next;
    next += cell.size() + 1;
  }
  return cells;
}

int32_t Records::UsualWidth() const {
  std::map<int32_t, int64_t> counts;
  for (const Record& record : list) ++counts[record.cells];
  std::pair<int64_t, int32_t> best = {0, 0};
  for (const auto& [width, count] : counts) best = std::max(best, {count, width});
  return best.second;
}

absl::StatusOr<Records> SplitRecords(const std::string& path, std::string_view lines,
                                     char separator) {
  ASSIGN_OR_RETURN(Records records, SplitAll(path, lines.size(), {lines, separator}));
  if (records.UsualWidth() != 1) return records;
  records = {};
  return SplitAll(path, lines.size(), {lines, separator, /*one_column=*/true});
}

char GuessSeparator(std::string_view lines) {
  // A tie goes to the earlier one, since commas also occur in numbers.
  char best = ',';
  double best_evenness = 0;
  for (const char separator : {'\t', ';', '|', ','}) {
    const double evenness = Evenness(lines, separator);
    if (evenness > best_evenness) std::tie(best, best_evenness) = std::pair(separator, evenness);
  }
  constexpr double kEven = 0.9;
  return best_evenness == 0 && Evenness(lines, ' ') >= kEven ? ' ' : best;
}

}  // namespace dgdmax
