#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/base/span.h"

namespace dgdmax {

// Rows of numbers in compressed sparse row form. Columns count from 0 and ascend within a row.
struct Rows {
  int64_t features = 0;
  std::vector<int64_t> row_starts = {0};
  std::vector<int32_t> columns;
  std::vector<double> values;

  int64_t rows() const { return std::ssize(row_starts) - 1; }
};

// One agent's rows with what is to be predicted. It may have none, or rows of one class only.
struct Dataset : Rows {
  // Each row's label: +1 or -1, the index of one of several `classes`, or a number.
  std::vector<double> targets;
  int64_t classes = 0;
  // How many rows each stands for, and what is added to its score. Either may be empty for none.
  std::vector<double> counts;
  std::vector<double> offsets;
  // Each row's index into `group_names`, which are the sites unless the job names others. Where
  // sites keep their groups there are no names, and the indices are the site's own.
  std::vector<int32_t> groups;
  std::vector<std::string> group_names;
  // The network-wide number of rows, and how many of them agents of lower rank hold.
  int64_t total_rows = 0;
  int64_t first_row = 0;
  int64_t sites_with_rows = 0;
  // The network-wide sum of the counts, if there are any.
  std::optional<double> total_count;

  double CountOf(int64_t row) const { return counts.empty() ? 1 : counts[row]; }
  double TotalCount() const { return total_count.value_or(static_cast<double>(total_rows)); }
};

// Some of the rows, with the network-wide numbers of all.
Dataset SelectRows(const Dataset& all, std::span<const int64_t> rows);

// Moves the features out of `rows`, which keeps a copy of all else.
Dataset TakeFeatures(Dataset& rows);

// Sets sums_i to the sum of the values whose index is i.
void SumByIndex(std::span<const int32_t> indices, ConstSpan values, Span sums);

// Sets sums_c to the sum of (a_jc - centre_c)^2, which keeps the spread of a feature far from 0.
void SumSquaredDeviations(const Rows& rows, ConstSpan centre, Span sums);

}  // namespace dgdmax
