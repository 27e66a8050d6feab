#include "agent/tables/csv/header_judge.h"

#include <algorithm>
#include <utility>

#include "agent/tables/text/encoding.h"

namespace dgdmax {
namespace {

constexpr size_t kRecordsCompared = 100;
constexpr size_t kRecordsSearched = 2000;

}  // namespace

HeaderJudge::HeaderJudge(const Records& records, int32_t width, const CellReader& reader,
                         const std::vector<std::string>& known_columns)
    : records_(records), width_(width), reader_(reader) {
  for (const std::string& name : known_columns) known_.insert(FoldName(name));
}

bool HeaderJudge::IsFull(const Record& record) const {
  const bool index_unnamed = record.filled == width_ - 1 && records_.text[record.start] == '\0';
  return record.cells >= width_ && record.used <= width_ &&
         (3 * record.filled > 2 * width_ || index_unnamed);
}

std::optional<bool> HeaderJudge::IsHeader(size_t index) const {
  if (HasKnownNames(index) || CountsColumns(index)) return true;
  const auto [words, numbers] = AboveNumbers(index);
  if (words == 0 && numbers == 0) {
    return HasNumber(index) || HasCopy(index) ? false : IsHeaderOfWords(index);
  }
  if (words == 0) return false;
  // Names such as 2020 look like data, and a row with a stray word like names.
  const std::optional<bool> by_words = IsHeaderOfWords(index);
  if (numbers == 0) return by_words != false;
  if (words < numbers || words == 1) return false;
  return by_words == true ? by_words : std::nullopt;
}

bool HeaderJudge::HasNumber(size_t index) const {
  return std::ranges::any_of(Cells(index), [&](auto cell) { return reader_.NumberVote(cell) > 0; });
}

HeaderJudge::Contrast HeaderJudge::AboveNumbers(size_t index) const {
  std::vector<int> balance(width_);
  std::vector<bool> has_number(width_);
  ForCellsBelow(index, kRecordsCompared, [&](int column, std::string_view cell) {
    const int vote = reader_.NumberVote(cell);
    balance[column] += vote;
    if (vote > 0) has_number[column] = true;
  });
  Contrast contrast;
  const std::vector<std::string_view> cells = Cells(index);
  for (int column = 0; column < std::min<int>(width_, std::ssize(cells)); ++column) {
    if (!has_number[column] || balance[column] < 0) continue;
    const int vote = reader_.NumberVote(cells[column]);
    contrast.numbers += vote > 0 ? 1 : 0;
    contrast.words += vote < 0 ? 1 : 0;
  }
  return contrast;
}

std::vector<std::string_view> HeaderJudge::Cells(size_t index) const {
  return records_.Cells(records_.list[index]);
}

bool HeaderJudge::HasKnownNames(size_t index) const {
  std::set<std::string> found;
  for (const std::string_view cell : Cells(index)) {
    if (std::string name = FoldName(cell); known_.contains(name)) found.insert(std::move(name));
  }
  return 2 * found.size() > known_.size();
}

// The header 0,1,2,... that pandas gives to an array, perhaps with an index or a named label.
bool HeaderJudge::CountsColumns(size_t index) const {
  std::vector<std::string_view> cells = Cells(index);
  cells.resize(width_);
  if (cells[0].empty()) cells.erase(cells.begin());
  if (cells.size() < 3) return false;
  if (reader_.NumberVote(cells.back()) < 0 && IsHeaderOfWords(index) == true) cells.pop_back();
  for (size_t column = 0; column < cells.size(); ++column) {
    if (cells[column] != absl::StrCat(column)) return false;
  }
  return cells.size() >= 4 || cells.size() + 1 == width_;
}

bool HeaderJudge::HasCopy(size_t index) const {
  const std::vector<std::string_view> own = Cells(index);
  for (size_t i = index + 1; i < std::min(records_.list.size(), index + kRecordsCompared); ++i) {
    if (Cells(i) == own) return true;
  }
  return false;
}

// Categories recur in their column, and names do not.
std::optional<bool> HeaderJudge::IsHeaderOfWords(size_t index) const {
  const std::vector<std::string_view> cells = Cells(index);
  std::vector<bool> recurs(width_);
  ForCellsBelow(index, kRecordsSearched, [&](int column, std::string_view cell) {
    if (cell == cells[column] && reader_.NumberVote(cell) < 0) recurs[column] = true;
  });
  const auto recurring = std::ranges::count(recurs, true);
  if (recurring == 0) return true;
  return 2 * recurring > records_.list[index].filled ? std::optional(false) : std::nullopt;
}

void HeaderJudge::ForCellsBelow(size_t index, size_t records,
                                absl::FunctionRef<void(int, std::string_view)> visit) const {
  constexpr size_t kMostCells = 1'000'000;
  records = std::min(records, kMostCells / width_ + 3);
  const std::vector<std::string_view> own = Cells(index);
  for (size_t i = index + 1; i < records_.list.size() && i <= index + records; ++i) {
    if (records_.list[i].cells < width_) continue;
    const std::vector<std::string_view> cells = Cells(i);
    // A header recurs where files were joined.
    if (cells == own) continue;
    for (int column = 0; column < width_; ++column) visit(column, cells[column]);
  }
}

}  // namespace dgdmax
