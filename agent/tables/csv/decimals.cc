#include "agent/tables/csv/decimals.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "absl/strings/ascii.h"
#include "agent/tables/column_warnings.h"
#include "agent/tables/text/encoding.h"
#include "agent/tables/text/values.h"
#include "proto/data.pb.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

std::string_view TakeDigits(std::string_view& text) {
  size_t count = 0;
  while (count < text.size() && absl::ascii_isdigit(text[count])) ++count;
  const std::string_view digits = text.substr(0, count);
  text.remove_prefix(count);
  return digits;
}

bool TakeOneOf(std::string_view& text, std::string_view bytes, std::string& plain) {
  if (text.empty() || bytes.find(text[0]) == bytes.npos) return false;
  plain += text[0];
  text.remove_prefix(1);
  return true;
}

// Whether `text` is a number with the decimal mark `mark`. If so, `plain` is its usual spelling.
bool Respell(std::string_view text, char mark, std::string& plain) {
  plain.clear();
  text = InSingleQuotes(text);
  TakeOneOf(text, "+-", plain);
  const std::string_view whole = TakeDigits(text);
  plain += whole;
  const char group = text.empty() ? mark : text[0];
  if (group != mark && (group == '.' || group == ',' || group == ' ' || group == '\'')) {
    if (whole.empty() || whole.size() > 3 || whole[0] == '0') return false;
    while (text.starts_with(group)) {
      text.remove_prefix(1);
      const std::string_view digits = TakeDigits(text);
      if (digits.size() != 3) return false;
      plain += digits;
    }
    if (!text.empty() && text[0] != mark) return false;
  }
  std::string_view fraction;
  if (text.starts_with(mark)) {
    text.remove_prefix(1);
    fraction = TakeDigits(text);
    plain.append(".").append(fraction);
  }
  if (whole.empty() && fraction.empty()) return false;
  if (TakeOneOf(text, "eE", plain)) {
    TakeOneOf(text, "+-", plain);
    const std::string_view exponent = TakeDigits(text);
    if (exponent.empty()) return false;
    plain += exponent;
  }
  return text.empty();
}

enum Spelling {
  kNoNumber,
  // The same number with either mark: 1234 or 1 234.
  kNeutral,
  kPointOnly,
  kCommaOnly,
  // 1.234 and 1,234.
  kPointOrThousands,
  kCommaOrThousands,
  kSpellings,
};

Spelling SpellingOf(std::string_view cell, std::string& scratch) {
  const bool point = Respell(cell, '.', scratch);
  if (point && cell.find_first_of(".,") == cell.npos) return kNeutral;
  const bool comma = Respell(cell, ',', scratch);
  if (point && comma) return cell.find('.') != cell.npos ? kPointOrThousands : kCommaOrThousands;
  if (point) return kPointOnly;
  return comma ? kCommaOnly : kNoNumber;
}

struct ColumnSpellings {
  std::array<int64_t, kSpellings> counts = {};
  std::array<int64_t, kSpellings> first_rows = {};
  // Whether a number has a comma or a thousands mark that is not a point.
  bool has_foreign_marks = false;

  bool has(Spelling spelling) const { return counts[spelling] > 0; }
  bool is_numeric() const {
    int64_t numbers = 0;
    for (int spelling = kNeutral; spelling < kSpellings; ++spelling) numbers += counts[spelling];
    return numbers >= counts[kNoNumber];
  }
};

std::vector<ColumnSpellings> SurveySpellings(const DataFile& file, const std::vector<bool>& typed,
                                             const CellReader& reader) {
  std::vector<ColumnSpellings> columns(file.table.names.size());
  std::vector<std::string_view> cells;
  std::string scratch;
  for (int64_t row = 0; row < file.rows(); ++row) {
    file.table.GetRow(row, cells);
    for (size_t j = 0; j < cells.size(); ++j) {
      if (j < typed.size() && typed[j]) continue;
      const Spelling spelling = SpellingOf(cells[j], scratch);
      double number = 0;
      if (spelling == kNoNumber && reader.Read(cells[j], &number) != CellReader::Kind::kWord) {
        continue;
      }
      ColumnSpellings& column = columns[j];
      if (column.counts[spelling]++ == 0) column.first_rows[spelling] = row;
      if (spelling != kNoNumber && cells[j].find_first_of(", '") != cells[j].npos) {
        column.has_foreign_marks = true;
      }
    }
  }
  return columns;
}

// What a file's other columns and the job say about the decimal mark.
struct MarkContext {
  char separator = ',';
  std::optional<char> given;
  bool file_has_point = false;
  bool file_has_comma = false;
};

// A column's own numbers count for more than --decimal, which applies to every site's file.
std::optional<char> ChooseMark(const ColumnSpellings& column, const MarkContext& context) {
  if (column.has(kPointOnly) && column.has(kCommaOnly)) return context.given;
  if (column.has(kPointOnly)) return '.';
  if (column.has(kCommaOnly)) return ',';
  if (!column.has(kCommaOrThousands)) {
    if (!column.has(kPointOrThousands)) return '.';
    // Beside 950, a file that is said to have decimal commas may mean 1.200 as thousands.
    const bool plain = context.file_has_point || !column.has(kNeutral);
    if (context.separator == ',' && !context.file_has_comma && plain) return '.';
  }
  if (context.given) return context.given;
  // Between tabs or blanks, a column in which every number has three decimals is as it seems.
  const bool uniform = context.separator != ';' && !column.has(kNeutral);
  if (!column.has(kCommaOrThousands) && (context.separator == ',' || uniform) &&
      !context.file_has_comma) {
    return '.';
  }
  if (column.has(kCommaOrThousands) && column.has(kPointOrThousands)) return std::nullopt;
  if (context.file_has_point != context.file_has_comma) return context.file_has_point ? '.' : ',';
  return std::nullopt;
}

// The mark of a model's training data. A model records only a comma, and older ones not even that,
// so a point must also bring the number nearer to the column's mean.
class TrainedMark {
 public:
  explicit TrainedMark(const v1::Schema* model) : model_(model) {
    if (model == nullptr) return;
    for (const v1::Column& column : model->columns()) {
      if (column.has_mean()) means_[FoldName(column.name())] = std::abs(column.mean());
    }
  }

  std::optional<char> Of(const Table& table, size_t j, const ColumnSpellings& column) const {
    if (model_ == nullptr || column.has(kPointOnly)) return std::nullopt;
    if (model_->decimal_comma()) return ',';
    const auto mean = means_.find(FoldName(table.names[j]));
    if (mean == means_.end()) return std::nullopt;
    const bool point_is_smaller = column.has(kPointOrThousands);
    const int64_t row = column.first_rows[point_is_smaller ? kPointOrThousands : kCommaOrThousands];
    std::string smaller;
    Respell(table.Cell(row, j), point_is_smaller ? '.' : ',', smaller);
    const double between = std::abs(ParseNumber(smaller).value_or(0)) * std::sqrt(1000.0);
    return (mean->second < between) == point_is_smaller ? std::optional('.') : std::nullopt;
  }

 private:
  const v1::Schema* model_;
  TextMap<double> means_;
};

std::string DescribeDoubt(const DataFile& file, size_t j, const ColumnSpellings& column) {
  const bool mixed = column.has(kPointOnly) && column.has(kCommaOnly);
  Spelling shown = column.has(kCommaOrThousands) ? kCommaOrThousands : kPointOrThousands;
  if (mixed)
    shown = column.counts[kCommaOnly] <= column.counts[kPointOnly] ? kCommaOnly : kPointOnly;
  return absl::StrCat(
      file.Place(column.first_rows[shown]), ": column ", Quoted(file.table.names[j]),
      mixed ? " has both decimal points and decimal commas"
            : " is ambiguous: the mark before three digits may be a decimal or a thousands mark",
      "; pass --decimal point or --decimal comma");
}

// `marks` has 0 for a column that stays as it is. No cell grows, so rows are rewritten in place.
void RewriteNumbers(const std::vector<char>& marks, Table& table) {
  std::vector<std::string_view> cells;
  std::vector<std::string> plain(marks.size());
  for (int64_t row = 0; row < std::ssize(table.starts); ++row) {
    table.GetRow(row, cells);
    for (size_t j = 0; j < cells.size(); ++j) {
      if (marks[j] == 0) continue;
      if (Respell(cells[j], marks[j], plain[j]) ||
          Respell(cells[j], marks[j] == '.' ? ',' : '.', plain[j])) {
        cells[j] = plain[j];
      }
    }
    table.ReplaceRow(row, cells);
  }
}

}  // namespace

void NormalizeDecimals(const DecimalClues& clues, const v1::DataOptions& options,
                       const v1::Schema* model, DataFile& file) {
  const std::vector<ColumnSpellings> columns =
      SurveySpellings(file, clues.typed, CellReader::ForAnyColumn(options.missing()));
  // After training on decimal commas, no separator speaks for points.
  const bool trained_on_commas = model != nullptr && model->decimal_comma();
  MarkContext context{.separator = trained_on_commas ? ';' : clues.separator};
  if (options.decimal() != v1::DECIMAL_MARK_AUTO) {
    context.given = options.decimal() == v1::DECIMAL_MARK_POINT ? '.' : ',';
  }
  for (const ColumnSpellings& column : columns) {
    context.file_has_point |= column.is_numeric() && column.has(kPointOnly);
    context.file_has_comma |= column.is_numeric() && column.has(kCommaOnly);
  }
  const TrainedMark trained(model);
  ColumnWarnings warnings;
  std::vector<char> marks(columns.size());
  file.table.doubts.resize(columns.size());
  for (size_t j = 0; j < columns.size(); ++j) {
    if (!columns[j].is_numeric()) continue;
    std::optional<char> mark = ChooseMark(columns[j], context);
    if (!mark) mark = trained.Of(file.table, j, columns[j]);
    if (!mark) file.table.doubts[j] = DescribeDoubt(file, j, columns[j]);
    // A doubtful column is rewritten too, so that it is seen to hold numbers.
    if (mark == ',' || columns[j].has_foreign_marks) marks[j] = mark.value_or('.');
    if (mark == ',') file.table.decimal_mark = ',';
    if (clues.separator != ',' || context.given) continue;
    if (mark == ',') warnings.Add("@ {was|were} read with a decimal comma", file.table.names[j]);
    if (mark == '.' && !context.file_has_point && model == nullptr &&
        columns[j].has(kPointOrThousands) && columns[j].has(kNeutral)) {
      warnings.Add(
          "in @, a point before three digits was read as a decimal mark; if it marks thousands, "
          "pass --decimal comma",
          file.table.names[j]);
    }
  }
  if (context.file_has_point) file.table.decimal_mark = '.';
  warnings.AppendTo(file.warnings, file.path);
  if (std::ranges::count(marks, 0) < std::ssize(marks)) RewriteNumbers(marks, file.table);
}

}  // namespace dgdmax
