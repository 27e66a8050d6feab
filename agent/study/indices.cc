#include "agent/study/indices.h"

#include <algorithm>
#include <array>

#include "agent/tables/limits.h"

#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

struct IndexRange {
  // Rows are -1 where there is none.
  int64_t first_row_with_zero = -1;
  int64_t row_of_largest = -1;
  int32_t largest = -1;
};

IndexRange FindIndexRange(const SparseRows& rows) {
  IndexRange range;
  for (int64_t row = 0; row + 1 < std::ssize(rows.starts); ++row) {
    if (rows.starts[row] == rows.starts[row + 1]) continue;
    if (rows.indices[rows.starts[row]] == 0 && range.first_row_with_zero < 0) {
      range.first_row_with_zero = row;
    }
    if (const int32_t last = rows.indices[rows.starts[row + 1] - 1]; last > range.largest) {
      range.largest = last;
      range.row_of_largest = row;
    }
  }
  return range;
}

absl::Status CheckIndexRange(const DataFile& file, const IndexRange& own, int32_t largest,
                             const v1::Schema& schema, FeatureCheck check_features) {
  if (schema.index_base() == 1 && own.first_row_with_zero >= 0) {
    return BadInput(file.Place(own.first_row_with_zero), ": index 0 contradicts --index-base 1");
  }
  if (schema.features() <= 0) return BadInput(file.path, ": no row of any agent has a feature");
  if (own.largest < 0 || own.largest < largest) return absl::OkStatus();
  const std::string place = file.Place(own.row_of_largest);
  if (largest - schema.index_base() >= schema.features()) {
    return BadInput(place, ": an index is too large for ", schema.features(), " features");
  }
  // Asking here cites the line, before any work.
  return At(place + ": this line has the largest index", check_features(schema.features()));
}

}  // namespace

absl::Status AgreeOnIndices(const DataFile& file, const v1::DataOptions& options,
                            FeatureCheck check_features, Agreement& agreement, v1::Schema& schema) {
  const IndexRange own = FindIndexRange(file.sparse);
  // How many indices from 0 it needs, and the same if it uses index 0. Masks hide the second.
  Network& network = agreement.network();
  const double span = own.largest + 1;
  std::array maxima = {span, own.first_row_with_zero < 0 ? 0 : network.masked() ? 1 : span};
  RETURN_IF_ERROR(network.Max(Purpose::kLargestIndex, maxima, /*exact=*/true));
  auto entries = static_cast<double>(file.sparse.indices.size());
  RETURN_IF_ERROR(network.Sum(Purpose::kRowCounts, entries));
  if (maxima[0] < span || maxima[0] > kMaxFeatures + 1) {
    return Failure("a neighbour sent a wrong largest index");
  }
  const auto largest = static_cast<int32_t>(maxima[0] - 1);
  const double largest_beside_zero = maxima[1] - 1;

  const int base = largest_beside_zero >= 0 ? 0 : 1;
  schema.set_index_base(options.has_index_base() ? options.index_base() : base);
  schema.set_features(options.has_features()
                          ? options.features()
                          : std::min<int>(largest + 1 - schema.index_base(), kMaxFeatures));
  if (!options.has_index_base() && !file.is_shard && base == 0 && !network.masked() &&
      own.largest == largest_beside_zero + 1) {
    agreement.WarnOfOwn(file.path,
                        ": its indices may count from 1, but another agent has an index 0, ",
                        "so all count from 0; --index-base 0 confirms that");
  }
  constexpr double kManyFeatures = 100'000;

  if (own.largest == largest && largest > std::max(kManyFeatures, 10 * entries)) {
    agreement.WarnOfOwn(file.Place(own.row_of_largest), ": an index here makes ", schema.features(),
                        " features, far more than the data has values; is it a stray one?");
  }
  return agreement.Settle(CheckIndexRange(file, own, largest, schema, check_features));
}

}  // namespace dgdmax
