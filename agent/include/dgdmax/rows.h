#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "dgdmax/objective.h"

namespace dgdmax {

// Rows in memory. The caller keeps what the spans point to alive during the call.

// Text as each row's index into `names`, or -1 where it is missing.
struct TextCells {
  std::span<const int32_t> codes;
  std::vector<std::string> names;
};

struct FrameColumn {
  std::string name;
  // Among numbers, NaN is missing.
  std::variant<ConstSpan, TextCells> cells;
  // As if the key `categorical` named it, unless the job has another use for it.
  bool is_categorical = false;
};

// It counts as a CSV file with these names and cells, except that an empty row is not skipped, and
// text is a number only if it has a decimal point or none, and no thousands mark.
struct Frame {
  std::vector<FrameColumn> columns;
  // Stands for the site in scores and messages.
  std::string name = {};
};

// They count as a LIBSVM file with indices from 1.
struct Arrays {
  // One for each row: classes, or numbers under `loss: squared` and `poisson`. NaN is a missing
  // label.
  ConstSpan labels;
  int64_t features = 0;
  // Row after row: every entry, or with `row_starts` only those of `columns`.
  ConstSpan values;
  // Compressed sparse rows, with columns that count from 0 and ascend within a row.
  std::span<const int64_t> row_starts = {};
  std::span<const int32_t> columns = {};
  // Stands for the site in scores and messages.
  std::string name = {};
  // In place of `labels` in training: columns that are no features, for the keys `label`,
  // `split_by`, `group`, `group_by` and `row_weight` to name.
  std::vector<FrameColumn> side_columns = {};
};

// A file's path, or rows in memory. An empty path is none.
using RowInput = std::variant<std::string, Arrays, Frame>;

}  // namespace dgdmax
