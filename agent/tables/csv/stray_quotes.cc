#include "agent/tables/csv/stray_quotes.h"

#include <algorithm>
#include <set>

namespace dgdmax {
namespace {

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

}  // namespace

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

}  // namespace dgdmax
