#include "agent/tables/text/values.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "agent/tables/text/encoding.h"
#include "common/base/number_text.h"

namespace dgdmax {
namespace {

bool SpellsIgnoringCase(std::string_view text, std::string_view lower) {
  return std::ranges::equal(text, lower, {}, [](char byte) { return absl::ascii_tolower(byte); });
}

}  // namespace

const char* ReadNumber(const char* begin, const char* end, double* value) {
  if (end - begin > 1 && begin[0] == '+' && begin[1] != '-') ++begin;
  const fast_float::from_chars_result result = fast_float::from_chars(begin, end, *value);
  return result.ec == std::errc::invalid_argument ? nullptr : result.ptr;
}

std::optional<double> ParseNumber(std::string_view text) {
  double value = 0;
  const char* end = text.data() + text.size();
  if (text.empty() || ReadNumber(text.data(), end, &value) != end || !std::isfinite(value)) {
    return std::nullopt;
  }
  return value;
}

std::string_view InSingleQuotes(std::string_view text) {
  const bool quoted = text.size() > 2 && text.front() == '\'' && text.back() == '\'';
  return quoted ? text.substr(1, text.size() - 2) : text;
}

std::string FormatNumber(double value) {
  constexpr double kLargestPlain = 1e15;
  const bool whole = std::abs(value) < kLargestPlain && value == std::floor(value);
  return whole ? absl::StrCat(static_cast<int64_t>(value)) : ShortestText(value);
}

std::string ValueName(std::string_view text) {
  // Longer runs of digits are codes that a double cannot tell apart.
  constexpr double kLargestExact = 1e15;
  const std::optional<double> number = ParseNumber(InSingleQuotes(text));
  return number && std::abs(*number) < kLargestExact ? FormatNumber(*number) : std::string(text);
}

std::string ValueKey(std::string_view text) { return ValueName(FoldName(text)); }

bool KeyLess(const std::string& left, const std::string& right) {
  const std::optional<double> left_number = ParseNumber(left);
  const std::optional<double> right_number = ParseNumber(right);
  if (left_number.has_value() != right_number.has_value()) return left_number.has_value();
  if (left_number && *left_number != *right_number) return *left_number < *right_number;
  return left < right;
}

bool IsListed(const std::string& word, const char* list) {
  for (const absl::string_view entry : absl::StrSplit(list, ' ')) {
    const absl::string_view stem = entry.substr(0, entry.find('*'));
    if (stem == entry ? word == stem : absl::StartsWith(word, stem)) return true;
  }
  return false;
}

std::string QuotedList(const std::vector<std::string>& names, size_t most) {
  return absl::StrJoin(std::span(names).first(std::min(names.size(), most)), ", ",
                       [](std::string* list, const std::string& name) { *list += Quoted(name); });
}

void CellReader::AddMissing(const std::string& spelling) {
  if (const std::optional<double> number = ParseNumber(InSingleQuotes(spelling))) {
    missing_numbers_.push_back(*number);
  } else {
    missing_words_.push_back(FoldName(spelling));
  }
}

CellReader::Kind CellReader::Read(std::string_view cell, double* number) const {
  static constexpr std::string_view kMissing[] = {"",     "?",    "na",   "n/a", "nan",
                                                  "null", "#n/a", "<na>", "\\n", "#null!"};
  const std::string_view bare = InSingleQuotes(cell);
  if (const std::optional<double> parsed = ParseNumber(bare)) {
    *number = *parsed;
    return std::ranges::count(missing_numbers_, *parsed) > 0 ? Kind::kMissing : Kind::kNumber;
  }
  for (const std::string_view spelling : kMissing) {
    if (SpellsIgnoringCase(bare, spelling)) return Kind::kMissing;
  }
  if (!missing_words_.empty() && std::ranges::count(missing_words_, FoldName(cell)) > 0) {
    return Kind::kMissing;
  }
  // Stata and SAS write . and .a to .z.
  const bool dot =
      cell == "." || (cell.size() == 2 && cell[0] == '.' && absl::ascii_isalpha(cell[1]));
  return dot || SpellsIgnoringCase(cell, "none") ? Kind::kNothing : Kind::kWord;
}

bool CellReader::IsMissing(std::string_view cell) const {
  double number = 0;
  return Read(cell, &number) == Kind::kMissing;
}

int CellReader::NumberVote(std::string_view cell) const {
  double number = 0;
  if (Read(cell, &number) != Kind::kWord) return ParseNumber(InSingleQuotes(cell)) ? 1 : 0;
  const bool numeric = cell.find_first_not_of("0123456789+-.,' eE") == cell.npos &&
                       cell.find_first_of("0123456789") <= 2 && cell[0] != 'e' && cell[0] != 'E';
  return numeric ? 1 : -1;
}

}  // namespace dgdmax
