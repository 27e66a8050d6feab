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

absl::StatusOr<std::vector<bool>> FindFarCodes(const std::vector<CodeWatch>& columns,
                                               Network& network) {
  enum Sum { kSitesWithCode, kDigits, kSitesWithOthers, kSums };
  std::vector<double> sums;
  for (const CodeWatch& column : columns) {
    for (const int side : {0, 1}) {
      const bool far = column.codes[side] > kCodeDistance * column.others[side];
      sums.insert(sums.end(), {far ? 1.0 : 0.0, far ? std::ceil(std::log10(column.codes[side])) : 0,
                               column.has_others ? 1.0 : 0.0});
    }
  }
  RETURN_IF_ERROR(network.Sum(Purpose::kColumnSurvey, sums));
  // What stands alone at one site may be an ordinary number at another.
  std::vector<size_t> suspects;
  std::vector<double> sites_near;
  for (size_t i = 0; i < 2 * columns.size(); ++i) {
    const double* total = &sums[kSums * i];
    if (total[kSitesWithCode] == 0 || total[kSitesWithOthers] == 0) continue;
    const double code = std::pow(10, total[kDigits] / total[kSitesWithCode]);
    suspects.push_back(i);
    sites_near.push_back(kCodeDistance * columns[i / 2].others[i % 2] >= code ? 1 : 0);
  }
  if (!suspects.empty()) RETURN_IF_ERROR(network.Sum(Purpose::kColumnSurvey, sites_near));
  std::vector<bool> found(columns.size());
  for (size_t k = 0; k < suspects.size(); ++k) {
    if (sites_near[k] == 0) found[suspects[k] / 2] = true;
  }
  return found;
}

}  // namespace dgdmax
