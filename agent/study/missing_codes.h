#pragma once

#include <array>
#include <vector>

#include "agent/collectives/network.h"

namespace dgdmax {

// Watches a column for the numbers that people write for "missing", such as 9999 and -9.
struct CodeWatch {
  // The largest magnitudes above and below zero: of such codes, and of the other numbers.
  std::array<double, 2> codes = {};
  std::array<double, 2> others = {};
  bool has_others = false;

  void Add(double number);
};

// Collective: for each column, whether it has such a code far beyond all other numbers of all
// sites. Only the code's number of digits is sent.
absl::StatusOr<std::vector<bool>> FindFarCodes(const std::vector<CodeWatch>& columns,
                                               Network& network);

}  // namespace dgdmax
