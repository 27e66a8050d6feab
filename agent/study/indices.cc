#include <algorithm>

#include "agent/study/features.h"
#include "agent/tables/limits.h"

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
                             const v1::Schema& schema, const FeatureCheck& check_features) {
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

// What all agents' rows have.
struct AllIndices {
  double entries = 0;
  // The largest index at an agent that has an index 0, or -1. Under masks it is at most 0.
  int64_t largest_beside_zero = -1;
  int32_t largest = -1;
};

void ChooseIndices(const DataFile& file, const IndexRange& own, const AllIndices& all,
                   Agreement& agreement) {
  constexpr double kManyFeatures = 100'000;
  const v1::DataOptions& options = agreement.options();
  v1::Schema& schema = agreement.schema();
  const int base = all.largest_beside_zero >= 0 ? 0 : 1;
  schema.set_index_base(options.has_index_base() ? options.index_base() : base);
  schema.set_features(options.has_features()
                          ? options.features()
                          : std::min<int>(all.largest + 1 - schema.index_base(), kMaxFeatures));
  if (!options.has_index_base() && !file.is_shard && base == 0 && !agreement.network().masked() &&
      own.largest == all.largest_beside_zero + 1) {
    agreement.WarnOfOwn(file.path,
                        ": its indices may count from 1, but another agent has an index 0, ",
                        "so all count from 0; --index-base 0 confirms that");
  }
  if (own.largest == all.largest && all.largest > std::max(kManyFeatures, 10 * all.entries)) {
    agreement.WarnOfOwn(file.Place(own.row_of_largest), ": an index here makes ", schema.features(),
                        " features, far more than the data has values; is it a stray one?");
  }
}

}  // namespace

void AgreeOnIndices(const DataFile& file, const FeatureCheck& check_features,
                    Agreement& agreement) {
  constexpr int64_t kSpans = kMaxFeatures + 2;
  const IndexRange own = FindIndexRange(file.sparse);
  auto& all = agreement.Keep<AllIndices>();
  agreement.Sum(Purpose::kValueCount, {static_cast<double>(file.sparse.indices.size())},
                [&all](ConstSpan sum) { all.entries = sum[0]; });
  // How many indices from 0 it needs. Under masks, one with an index 0 does not say that twice.
  const int64_t span = own.largest + 1;
  agreement.Largest(Purpose::kLargestIndex, own.first_row_with_zero < 0 ? 0 : span,
                    agreement.network().masked() ? 2 : kSpans,
                    [&all](int64_t most) { all.largest_beside_zero = most - 1; });
  agreement.Largest(Purpose::kLargestIndex, span, kSpans, [&, own, span](int64_t most) {
    if (most < span || most >= kSpans)
      return agreement.Fail(Failure("a neighbour sent a wrong largest index"));
    all.largest = static_cast<int32_t>(most - 1);
    ChooseIndices(file, own, all, agreement);
    agreement.Check(CheckIndexRange(file, own, all.largest, agreement.schema(), check_features));
    // No agent makes room for the features before that.
    agreement.AfterChecks();
  });
}

}  // namespace dgdmax
