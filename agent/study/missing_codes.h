#pragma once

#include <array>
#include <vector>

#include "common/base/span.h"

namespace dgdmax {

// Watches a column for the numbers that people write for "missing", such as 9999 and -9.
struct CodeWatch {
  // The largest magnitudes above and below zero: of such codes, and of the other numbers.
  std::array<double, 2> codes = {};
  std::array<double, 2> others = {};
  bool has_others = false;

  void Add(double number);
};

// For each column and side of zero, whether it has such a code far beyond its other numbers. Only
// the code's number of digits is sent.
std::vector<double> TermsOfFarCodes(const std::vector<CodeWatch>& columns);

struct FarCode {
  size_t column;
  // 1 if this site has ordinary numbers near it: what stands alone at one site may not at another.
  double is_near;
};
std::vector<FarCode> FarCodesOf(ConstSpan totals, const std::vector<CodeWatch>& columns);

}  // namespace dgdmax
