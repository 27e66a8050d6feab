#include <algorithm>
#include <cmath>

#include "agent/study/features.h"
#include "common/schema.h"

namespace dgdmax {

absl::StatusOr<std::vector<double>> Standardize(const v1::Schema& schema, Network& network,
                                                Dataset& rows) {
  const double total = rows.TotalCount();
  const auto for_each_entry = [&](const auto& visit) {
    for (int64_t row = 0; row < rows.rows(); ++row) {
      for (int64_t k = rows.row_starts[row]; k < rows.row_starts[row + 1]; ++k) {
        visit(rows.columns[k], rows.values[k], rows.CountOf(row));
      }
    }
  };
  double own_total = 0;
  for (int64_t row = 0; row < rows.rows(); ++row) own_total += rows.CountOf(row);
  std::vector<double> means(rows.features);
  std::vector<double> zeros(rows.features, own_total);
  for_each_entry([&](int32_t column, double value, double count) {
    means[column] += count * value / total;
    zeros[column] -= count;
  });
  RETURN_IF_ERROR(network.Sum(Purpose::kColumnMoments, means));

  std::vector<double> scales(rows.features);
  for (size_t j = 0; j < scales.size(); ++j) scales[j] = zeros[j] * means[j] * means[j] / total;
  for_each_entry([&](int32_t column, double value, double count) {
    const double deviation = value - means[column];
    scales[column] += count * deviation * deviation / total;
  });
  RETURN_IF_ERROR(network.Sum(Purpose::kColumnMoments, scales));

  // A spread below this share of the mean is the rounding of a constant feature.
  constexpr double kRounding = 1e-9;
  for (size_t j = 0; j < scales.size(); ++j) {
    const double deviation = std::sqrt(scales[j]);
    scales[j] = deviation > kRounding * std::abs(means[j]) ? deviation : 1;
  }
  auto first = scales.begin();
  for (const v1::Column& column : schema.columns()) {
    if (column.type() == v1::Column::CATEGORICAL) std::fill_n(first, FeatureCount(column), 1.0);
    first += FeatureCount(column);
  }
  for (size_t k = 0; k < rows.values.size(); ++k) rows.values[k] /= scales[rows.columns[k]];
  return scales;
}

}  // namespace dgdmax
