#pragma once

#include <cstdint>
#include <memory>

#include "agent/kernels/layout/column_plan.h"

namespace dgdmax {

// The entries of some features, compressed by row. A feature is known by its place among them.
class SparseColumns {
 public:
  // Long rows of many features are padded to a multiple of this, so the processor has less to guess
  // about their ends. The padding lies in as many places past the features', whose weights are 0.
  static constexpr size_t kPadding = 8;

  // Null if the plan has no sparse feature.
  static std::unique_ptr<SparseColumns> Make(const ColumnPlan& plan, const Rows& rows);

  virtual ~SparseColumns() = default;

  // As in TableLayout, but it adds to the products.
  virtual void AddProducts(size_t first, const double* weights, Span products) const = 0;
  virtual void AddRows(size_t first, ConstSpan factors, double* out) const = 0;

  // For few features: writes the row's places in ascending order, with their values, and returns
  // their number.
  virtual size_t ListEntries(size_t row, uint16_t* places, double* values) const = 0;
};

}  // namespace dgdmax
