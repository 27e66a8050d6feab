#include "agent/study/missing_codes.h"

#include <algorithm>
#include <cmath>

#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

// A code is this many times as far from zero as any other number on its side.
constexpr double kCodeDistance = 3;

// 9, 99.9, 9998, 777, the ends of the machine's integers, and the fill values of its floats.
bool LooksLikeCode(double magnitude) {
  constexpr double kIntegerEnds[] = {32767, 32768, 65535, 2147483647, 2147483648, 4294967295};
  if (magnitude < 9) return false;
  if (magnitude >= 1e20 || std::ranges::count(kIntegerEnds, magnitude) > 0) return true;
  std::string digits = FormatNumber(magnitude);
  std::erase(digits, '.');
  const size_t other = digits.find_first_not_of(digits[0]);
  if (other == digits.npos) return digits[0] >= '7';
  return digits[0] == '9' && other > 1 && other + 1 == digits.size() && digits[other] >= '5';
}

}  // namespace

void CodeWatch::Add(double number) {
  const int side = number < 0 ? 1 : 0;
  const double magnitude = std::abs(number);
  if (magnitude > others[side] && LooksLikeCode(magnitude)) {
    codes[side] = std::max(codes[side], magnitude);
  } else {
    others[side] = std::max(others[side], magnitude);
    has_others = true;
  }
}

std::vector<double> TermsOfFarCodes(const std::vector<CodeWatch>& columns) {
  std::vector<double> sums;
  for (const CodeWatch& column : columns) {
    for (const int side : {0, 1}) {
      const bool far = column.codes[side] > kCodeDistance * column.others[side];
      sums.insert(sums.end(), {far ? 1.0 : 0.0, far ? std::ceil(std::log10(column.codes[side])) : 0,
                               column.has_others ? 1.0 : 0.0});
    }
  }
  return sums;
}

std::vector<FarCode> FarCodesOf(ConstSpan totals, const std::vector<CodeWatch>& columns) {
  enum Sum { kSitesWithCode, kDigits, kSitesWithOthers, kSums };
  std::vector<FarCode> codes;
  for (size_t i = 0; i < 2 * columns.size(); ++i) {
    const ConstSpan total = totals.subspan(kSums * i);
    if (total[kSitesWithCode] == 0 || total[kSitesWithOthers] == 0) continue;
    const double code = std::pow(10, total[kDigits] / total[kSitesWithCode]);
    codes.push_back({i / 2, kCodeDistance * columns[i / 2].others[i % 2] >= code ? 1.0 : 0.0});
  }
  return codes;
}

}  // namespace dgdmax
