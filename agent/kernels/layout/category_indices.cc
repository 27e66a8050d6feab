#include "agent/kernels/layout/category_indices.h"

#include <type_traits>

#include "agent/kernels/vector.h"

namespace dgdmax {
namespace {

constexpr size_t kIndicesInSweep = 6;

// Calls sweep(first index, their number as a constant), so that its inner loop unrolls entirely.
template <size_t kCount = kIndicesInSweep>
void InSweeps(size_t first, size_t end, const auto& sweep) {
  for (; first + kCount <= end; first += kCount) {
    sweep(first, std::integral_constant<size_t, kCount>());
  }
  if constexpr (kCount > 1) InSweeps<kCount - 1>(first, end, sweep);
}

size_t DigitOf(const Categorical& column, size_t level) {
  return level + (column.has_gaps ? 1 : 0);
}

}  // namespace

CategoryIndices::CategoryIndices(std::vector<std::vector<Categorical>> indices, const Rows& rows)
    : indices_(std::move(indices)), rows_(rows.rows()) {
  if (indices_.empty()) return;
  // What a feature adds to the state of which index. Others add nothing to the first.
  struct Term {
    uint16_t index = 0;
    uint16_t amount = 0;
  };
  std::vector<Term> terms(rows.features);
  state_of_row_.reserve(indices_.size() * rows_);
  for (size_t index = 0; index < indices_.size(); ++index) {
    state_of_row_.insert(state_of_row_.end(), rows_, static_cast<uint16_t>(states_));
    size_t unit = 1;
    for (const Categorical& column : indices_[index]) {
      for (size_t level = 0; level < column.levels.size(); ++level) {
        terms[column.levels[level]] = {static_cast<uint16_t>(index),
                                       static_cast<uint16_t>(unit * DigitOf(column, level))};
      }
      unit *= column.states();
    }
    states_ += unit;
  }
  for (size_t row = 0; row < rows_; ++row) {
    for (int64_t k = rows.row_starts[row]; k < rows.row_starts[row + 1]; ++k) {
      const Term term = terms[rows.columns[k]];
      state_of_row_[term.index * rows_ + row] += term.amount;
    }
  }
}

void CategoryIndices::Pack(ConstSpan weights, double* packed) const {
  for (const std::vector<Categorical>& index : indices_) {
    packed[0] = 0;
    size_t unit = 1;
    for (const Categorical& column : index) {
      // The digit 0 comes last, since it overwrites what all others start from.
      for (size_t level = column.levels.size(); level-- > 0;) {
        const double weight = weights[column.levels[level]];
        double* const with_level = packed + unit * DigitOf(column, level);
        if (unit == 1) {
          *with_level = *packed + weight;
        } else {
          AsVector({with_level, unit}) = AsVector({packed, unit}).array() + weight;
        }
      }
      unit *= column.states();
    }
    packed += unit;
  }
}

void CategoryIndices::Unpack(double* packed, Span sums) const {
  for (const std::vector<Categorical>& index : indices_) {
    const size_t size = StatesOf(index);
    size_t unit = size;
    for (size_t place = index.size(); place-- > 0;) {
      const Categorical& column = index[place];
      unit /= column.states();
      for (size_t level = 0; level < column.levels.size(); ++level) {
        const double* const with_level = packed + unit * DigitOf(column, level);
        if (unit == 1) {
          sums[column.levels[level]] += *with_level;
          if (with_level != packed) *packed += *with_level;
          continue;
        }
        const auto own = AsConstVector({with_level, unit});
        sums[column.levels[level]] += own.sum();
        if (with_level != packed) AsVector({packed, unit}) += own;
      }
    }
    packed += size;
  }
}

void CategoryIndices::AddProducts(size_t first, const double* packed, Span products) const {
  InSweeps(0, indices_.size(), [=, this, rows = rows_](size_t index, auto count) {
    const uint16_t* states = state_of_row_.data() + index * rows + first;
    for (double& product : products) {
      double sum = product;
#pragma GCC unroll 8
      for (size_t k = 0; k < decltype(count)::value; ++k) sum += packed[states[k * rows]];
      product = sum;
      ++states;
    }
  });
}

void CategoryIndices::AddRows(size_t first, ConstSpan factors, double* packed) const {
  InSweeps(0, indices_.size(), [=, this, rows = rows_](size_t index, auto count) {
    const uint16_t* states = state_of_row_.data() + index * rows + first;
    for (const double factor : factors) {
#pragma GCC unroll 8
      for (size_t k = 0; k < decltype(count)::value; ++k) packed[states[k * rows]] += factor;
      ++states;
    }
  });
}

}  // namespace dgdmax
