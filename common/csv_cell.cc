#include "common/csv_cell.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"

namespace dgdmax {
namespace {

// A sign alone, as in the labels + and -, is no formula.
bool StartsLikeFormula(std::string_view text) {
  return text.size() > 1 && text.find_first_of("=+-@\t\r") == 0;
}

bool IsPlainNumber(std::string_view text) {
  double number = 0;
  return text.find_first_not_of("0123456789+-.eE") == text.npos &&
         absl::SimpleAtod(std::string(text), &number);
}

}  // namespace

std::string CsvCell(std::string_view text) {
  std::string cell(text);
  if (StartsLikeFormula(text) && !IsPlainNumber(text)) cell.insert(0, 1, '\'');
  if (cell.find_first_of(",;\"\t\r\n") == cell.npos) return cell;
  return '"' + absl::StrReplaceAll(cell, {{"\"", "\"\""}}) + '"';
}

std::string_view WithoutFormulaGuard(std::string_view cell) {
  if (!cell.starts_with('\'') || !StartsLikeFormula(cell.substr(1))) return cell;
  const bool quoted_number = cell.ends_with('\'') && IsPlainNumber(cell.substr(1, cell.size() - 2));
  return quoted_number ? cell : cell.substr(1);
}

}  // namespace dgdmax
