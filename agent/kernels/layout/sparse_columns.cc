#include "agent/kernels/layout/sparse_columns.h"

#include <algorithm>
#include <cstring>
#include <limits>

#include <vector>

#include "agent/kernels/simd/lanes.h"

namespace dgdmax {
namespace {

using Pair = VectorTypes<2>::Vector;

constexpr int64_t kPrefetchEntries = 256;
// A shorter row is added sooner than a branch on its factor is mispredicted.
constexpr int64_t kEntriesWorthSkipping = 32;

// Without `kHasValues` every stored entry is 1.
template <typename Place, bool kHasValues>
class CompressedRows : public SparseColumns {
 public:
  CompressedRows(const ColumnPlan& plan, const std::vector<int32_t>& places, const Rows& rows) {
    const auto long_rows = static_cast<int64_t>(4 * kPadding) * rows.rows();
    const bool pads = rows.features > kFewFeatures && plan.sparse_entries >= long_rows;
    const size_t most = plan.sparse_entries + (pads ? kPadding * rows.rows() : 0);
    starts_.reserve(rows.rows() + 1);
    columns_.reserve(most);
    values_.reserve(kHasValues ? most : 0);
    const auto add = [this](size_t place, double value) {
      columns_.push_back(static_cast<Place>(place));
      if (kHasValues) values_.push_back(value);
    };
    for (int64_t row = 0; row < rows.rows(); ++row) {
      for (int64_t k = rows.row_starts[row]; k < rows.row_starts[row + 1]; ++k) {
        if (const int32_t place = places[rows.columns[k]]; place >= 0) add(place, rows.values[k]);
      }
      while (pads && columns_.size() % kPadding != 0) {
        add(plan.sparse.size() + columns_.size() % kPadding, 1);
      }
      starts_.push_back(std::ssize(columns_));
    }
  }

  void AddProducts(size_t first, const double* weights, Span products) const override {
    const auto terms = [this, w = weights](int64_t k) {
      return Times(k, Pair{w[columns_[k]], w[columns_[k + 1]]});
    };
    for (size_t row = 0; row < products.size(); ++row) {
      int64_t k = starts_[first + row];
      const int64_t end = starts_[first + row + 1];
      [[maybe_unused]] const int64_t ahead = std::min(kPrefetchEntries, starts_.back() - end);
      Pair sums = {products[row], 0};
      for (; k + 4 <= end; k += 4) {
        // The processor's own prefetching falls behind among the scattered loads of weights.
        if constexpr (kHasValues) __builtin_prefetch(values_.data() + k + ahead);
        sums += terms(k) + terms(k + 2);
      }
      if (k + 2 <= end) {
        sums += terms(k);
        k += 2;
      }
      products[row] = (k < end ? sums[0] + Times(k, weights[columns_[k]]) : sums[0]) + sums[1];
    }
  }

  void AddRows(size_t first, ConstSpan factors, double* out) const override {
    for (size_t row = 0; row < factors.size(); ++row) {
      const double factor = factors[row];
      int64_t k = starts_[first + row];
      const int64_t end = starts_[first + row + 1];
      if (end - k >= kEntriesWorthSkipping && factor == 0) continue;
      for (; k + 4 <= end; k += 4) AddEntries<4>(k, factor, out);
      if (k + 2 <= end) {
        AddEntries<2>(k, factor, out);
        k += 2;
      }
      if (k < end) AddEntries<1>(k, factor, out);
    }
  }

  size_t ListEntries(size_t row, uint16_t* places, double* values) const override {
    for (int64_t k = starts_[row]; k < starts_[row + 1]; ++k) {
      *places++ = static_cast<uint16_t>(columns_[k]);
      *values++ = Times(k, 1.0);
    }
    return starts_[row + 1] - starts_[row];
  }

 private:
  // A row's columns differ, so all loads may go before the stores, and need not wait for them.
  template <int kCount>
  void AddEntries(int64_t first, double factor, double* out) const {
    double sums[kCount];
#pragma GCC unroll 4
    for (int k = 0; k < kCount; ++k) sums[k] = out[columns_[first + k]] + Times(first + k, factor);
#pragma GCC unroll 4
    for (int k = 0; k < kCount; ++k) out[columns_[first + k]] = sums[k];
  }

  // For one double, or for a Pair of entries.
  template <typename Number>
  Number Times(int64_t entry, Number factor) const {
    if constexpr (!kHasValues) return factor;
    Number values;
    std::memcpy(&values, values_.data() + entry, sizeof(values));
    return values * factor;
  }

  std::vector<int64_t> starts_ = {0};
  std::vector<Place> columns_;
  std::vector<double> values_;
};

template <typename Place>
std::unique_ptr<SparseColumns> Compress(const ColumnPlan& plan, const Rows& rows) {
  const std::vector<int32_t> places = PlacesOf(plan.sparse, rows.features);
  for (size_t k = 0; k < rows.values.size(); ++k) {
    if (rows.values[k] == 1 || places[rows.columns[k]] < 0) continue;
    return std::make_unique<CompressedRows<Place, true>>(plan, places, rows);
  }
  return std::make_unique<CompressedRows<Place, false>>(plan, places, rows);
}

}  // namespace

std::unique_ptr<SparseColumns> SparseColumns::Make(const ColumnPlan& plan, const Rows& rows) {
  if (plan.sparse.empty()) return nullptr;
  const bool narrow = plan.sparse.size() + kPadding <= std::numeric_limits<uint16_t>::max();
  return narrow ? Compress<uint16_t>(plan, rows) : Compress<int32_t>(plan, rows);
}

}  // namespace dgdmax
