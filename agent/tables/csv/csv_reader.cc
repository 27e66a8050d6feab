#include "agent/tables/csv/csv_reader.h"

#include <algorithm>
#include <optional>
#include <set>
#include <utility>

#include "agent/tables/csv/layout.h"
#include "agent/tables/csv/records.h"
#include "agent/tables/text/encoding.h"
#include "agent/tables/text/values.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

// Excel's first line "sep=;". It is blanked, so that later lines keep their numbers.
std::optional<char> TakeSeparatorLine(std::string& lines) {
  constexpr size_t kLength = sizeof "sep=;" - 1;
  if (!lines.starts_with("sep=") || lines.find('\n') != kLength) return std::nullopt;
  const char separator = lines[kLength - 1];
  if (separator == '"') return std::nullopt;
  lines.erase(0, kLength);
  return separator;
}

char ChooseSeparator(const v1::DataOptions& options, const Expectations& expected,
                     std::string& lines) {
  const std::optional<char> declared = TakeSeparatorLine(lines);
  switch (options.separator()) {
    case v1::SEPARATOR_COMMA:
      return ',';
    case v1::SEPARATOR_SEMICOLON:
      return ';';
    case v1::SEPARATOR_TAB:
      return '\t';
    case v1::SEPARATOR_PIPE:
      return '|';
    case v1::SEPARATOR_SPACE:
      return ' ';
    case v1::SEPARATOR_AUTO:
      break;
  }
  if (declared) return *declared;
  // Under a header that is the only column, a comma or a blank is part of a cell.
  const bool one_column =
      expected.columns.size() == 1 &&
      FoldName(lines.substr(0, lines.find('\n'))) == FoldName(expected.columns[0]);
  const char guess = GuessSeparator(lines);
  return one_column && (guess == ' ' || guess == ',') && lines.find(guess) != lines.npos ? ';'
                                                                                         : guess;
}

// What the first rows have in each column.
class RowPattern {
 public:
  RowPattern(const Records& records, const CellReader& reader)
      : reader_(reader), numbers_lead_(records.UsualWidth()) {
    constexpr size_t kMostCells = 20'000;
    const size_t end = std::min(records.list.size(), kMostCells / width() + 3);
    // The first record may be the header.
    for (size_t i = end > 1 ? 1 : 0; i < end; ++i) {
      if (records.list[i].cells != width()) continue;
      const std::vector<std::string_view> cells = records.Cells(records.list[i]);
      for (size_t j = 0; j < width(); ++j) {
        const int vote = reader.NumberVote(cells[j]);
        numbers_lead_[j] += vote;
        if (vote < 0) words_.emplace(j, cells[j]);
      }
    }
  }

  size_t width() const { return numbers_lead_.size(); }

  // Prose with the right number of commas has words among the numbers, or nothing familiar.
  bool Fits(const std::vector<std::string_view>& cells) const {
    if (cells.size() != width()) return false;
    bool familiar = false;
    for (size_t j = 0; j < width(); ++j) {
      const int vote = reader_.NumberVote(cells[j]);
      if (numbers_lead_[j] > 0 && vote < 0) return false;
      familiar = familiar || (numbers_lead_[j] > 0 ? vote > 0 : words_.contains({j, cells[j]}));
    }
    return familiar;
  }

 private:
  const CellReader& reader_;
  std::vector<int> numbers_lead_;
  std::set<std::pair<size_t, std::string_view>> words_;
};

// Refuses a quoted cell of several lines which, without the quotes, would be rows of the table. Two
// ditto marks or inch signs make one.
absl::Status CheckNoCellHoldsRows(const std::string& path, const Records& records, char separator,
                                  const CellReader& reader) {
  if (records.joined.empty() || records.list.empty()) return absl::OkStatus();
  const RowPattern pattern(records, reader);
  for (const JoinedLines& joined : records.joined) {
    const absl::StatusOr<Records> lines = SplitRecords(path, joined.text, separator);
    if (!lines.ok()) continue;
    size_t full = 0;
    size_t fitting = 0;
    for (const Record& line : lines->list) {
      full += line.cells == pattern.width() ? 1 : 0;
      fitting += pattern.Fits(lines->Cells(line)) ? 1 : 0;
    }
    // A header is as wide as a row and unlike one, and so is a row with a word for a number.
    if (fitting > 0 && (joined.line == records.list[0].line || full == lines->list.size()))
      fitting = full;
    // In one column, a line with nothing but the quote is no record to be counted.
    const size_t fewest = pattern.width() == 1 ? 1 : 2;
    if (fitting < fewest || 2 * fitting <= lines->list.size()) continue;
    return BadInput(path, ":", joined.line, ": a quote here and one on line ",
                    joined.line + std::ranges::count(joined.text, '\n') - 1,
                    " join lines that look like rows into one cell; remove the stray quotes or, ",
                    "if the cell is meant, its line breaks");
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ParseCsv(std::string lines, const v1::DataOptions& options,
                      const Expectations& expected, DataFile& file) {
  if (!lines.ends_with('\n')) lines += '\n';
  const char separator = ChooseSeparator(options, expected, lines);
  ASSIGN_OR_RETURN(Records records, SplitRecords(file.path, lines, separator));
  std::string().swap(lines);
  RETURN_IF_ERROR(CheckNoCellHoldsRows(file.path, records, separator,
                                       CellReader::ForAnyColumn(options.missing())));
  return LayOutTable(std::move(records), {.separator = separator}, options, expected, file);
}

}  // namespace dgdmax
