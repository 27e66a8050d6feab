#include "agent/kernels/dataset.h"

#include <algorithm>
#include <utility>

namespace dgdmax {

Dataset SelectRows(const Dataset& all, std::span<const int64_t> rows) {
  Dataset part{.classes = all.classes,
               .group_names = all.group_names,
               .total_rows = all.total_rows,
               .first_row = all.first_row,
               .sites_with_rows = all.sites_with_rows,
               .total_count = all.total_count};
  part.features = all.features;
  for (const int64_t row : rows) {
    const auto append = [&](const auto& from, auto& to) {
      to.insert(to.end(), from.begin() + all.row_starts[row],
                from.begin() + all.row_starts[row + 1]);
    };
    append(all.columns, part.columns);
    append(all.values, part.values);
    part.row_starts.push_back(std::ssize(part.columns));
    part.targets.push_back(all.targets[row]);
    part.groups.push_back(all.groups[row]);
    if (!all.counts.empty()) part.counts.push_back(all.counts[row]);
    if (!all.offsets.empty()) part.offsets.push_back(all.offsets[row]);
  }
  return part;
}

Dataset TakeFeatures(Dataset& rows) {
  Rows features = std::exchange(static_cast<Rows&>(rows), Rows{.features = rows.features});
  Dataset taken = rows;
  static_cast<Rows&>(taken) = std::move(features);
  return taken;
}

void SumByIndex(std::span<const int32_t> indices, ConstSpan values, Span sums) {
  std::ranges::fill(sums, 0.0);
  for (size_t k = 0; k < values.size(); ++k) sums[indices[k]] += values[k];
}

void SumSquaredDeviations(const Rows& rows, ConstSpan centre, Span sums) {
  std::ranges::fill(sums, 0.0);
  std::vector<double> zeros(rows.features, static_cast<double>(rows.rows()));
  for (size_t k = 0; k < rows.values.size(); ++k) {
    const double deviation = rows.values[k] - centre[rows.columns[k]];
    sums[rows.columns[k]] += deviation * deviation;
    zeros[rows.columns[k]] -= 1;
  }
  for (size_t c = 0; c < sums.size(); ++c) sums[c] += zeros[c] * centre[c] * centre[c];
}

}  // namespace dgdmax
