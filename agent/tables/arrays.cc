#include "agent/tables/arrays.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "agent/tables/frames.h"
#include "agent/tables/limits.h"
#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

// Rows to predict have no labels.
int64_t RowsOfFeatures(const Arrays& arrays) {
  if (!arrays.row_starts.empty()) return std::ssize(arrays.row_starts) - 1;
  return arrays.features > 0 ? std::ssize(arrays.values) / arrays.features : 0;
}

absl::Status CheckSizes(const Arrays& arrays, size_t rows) {
  const auto starts = arrays.row_starts;
  if (starts.empty() && arrays.columns.empty()) {
    if (arrays.values.size() == rows * arrays.features) return absl::OkStatus();
    return BadInput(rows, " rows and ", arrays.features, " features need ", rows * arrays.features,
                    " values, and there are ", arrays.values.size());
  }
  if (arrays.columns.size() != arrays.values.size()) {
    return BadInput("there are ", arrays.columns.size(), " columns for ", arrays.values.size(),
                    " values");
  }
  if (starts.size() == rows + 1 && starts.front() == 0 && std::ranges::is_sorted(starts) &&
      starts.back() == std::ssize(arrays.values)) {
    return absl::OkStatus();
  }
  return BadInput("row_starts must have one entry more than the rows, and rise from 0 to the ",
                  "number of values");
}

ConstSpan ValuesOfRow(const Arrays& arrays, int64_t row) {
  if (arrays.row_starts.empty())
    return arrays.values.subspan(row * arrays.features, arrays.features);
  return arrays.values.subspan(arrays.row_starts[row],
                               arrays.row_starts[row + 1] - arrays.row_starts[row]);
}

// A shard's rows are scattered, so the processor cannot foresee them. GCC drops a call that does
// nothing but prefetch.
[[gnu::always_inline]] inline void Prefetch(const Arrays& arrays, int64_t row) {
  const ConstSpan values = ValuesOfRow(arrays, row);
  if (values.empty()) return;
  const int64_t first = values.data() - arrays.values.data();
  for (const int64_t entry :
       {first, first + std::ssize(values) / 2, first + std::ssize(values) - 1}) {
    __builtin_prefetch(&arrays.values[entry]);
    if (!arrays.columns.empty()) __builtin_prefetch(&arrays.columns[entry]);
  }
}

absl::Status AppendRow(const Arrays& arrays, int64_t row, SparseRows& rows) {
  const bool dense = arrays.row_starts.empty();
  const ConstSpan values = ValuesOfRow(arrays, row);
  const int32_t* columns = dense ? nullptr : arrays.columns.data() + arrays.row_starts[row];
  for (int64_t k = 0, previous = -1; k < std::ssize(values); ++k) {
    const int64_t column = dense ? k : columns[k];
    if (column <= std::exchange(previous, column) || column >= arrays.features) {
      return BadInput("columns must ascend from 0 to below ", arrays.features, ", but one is ",
                      column);
    }
    if (!std::isfinite(values[k])) return BadInput("column ", column, " is not finite");
    if (values[k] == 0) continue;
    rows.indices.push_back(static_cast<int32_t>(column + 1));
    rows.values.push_back(values[k]);
  }
  rows.starts.push_back(std::ssize(rows.indices));
  return absl::OkStatus();
}

CodedColumn CodeLabels(ConstSpan labels) {
  CodedColumn coded;
  TextMap<int32_t> codes;
  for (const double label : labels) {
    const auto [entry, is_new] =
        codes.try_emplace(std::isnan(label) ? "" : FormatNumber(label), codes.size());
    if (is_new) coded.names.push_back(ValueName(entry->first));
    coded.codes.push_back(entry->second);
  }
  return coded;
}

}  // namespace

absl::StatusOr<DataFile> ReadAllButFeatures(const Arrays& arrays, const std::string& unnamed) {
  DataFile file = FileNamed(arrays.name, unnamed);
  if (arrays.side_columns.empty()) {
    file.labels = CodeLabels(arrays.labels);
    file.lines.resize(arrays.labels.empty() ? RowsOfFeatures(arrays) : arrays.labels.size());
    std::iota(file.lines.begin(), file.lines.end(), 1);
  } else {
    RETURN_IF_ERROR(FillTable(arrays.side_columns, file));
  }
  RETURN_IF_ERROR(At(file.path, CheckSizes(arrays, file.rows())));
  return file;
}

absl::Status FillFeatures(const Arrays& arrays, DataFile& file) {
  size_t entries = 0;
  for (const int64_t line : file.lines) {
    const ConstSpan values = ValuesOfRow(arrays, line - 1);
    entries += values.size() - (arrays.row_starts.empty() ? std::ranges::count(values, 0.0) : 0);
  }
  RETURN_IF_ERROR(At(file.path, MakeRoom(file.sparse.starts, file.rows())));
  RETURN_IF_ERROR(At(file.path, MakeRoom(file.sparse.indices, entries)));
  RETURN_IF_ERROR(At(file.path, MakeRoom(file.sparse.values, entries)));
  for (int64_t row = 0; row < file.rows(); ++row) {
    constexpr int64_t kRowsAhead = 8;
    if (row + kRowsAhead < file.rows()) Prefetch(arrays, file.lines[row + kRowsAhead] - 1);
    const absl::Status status = AppendRow(arrays, file.lines[row] - 1, file.sparse);
    if (!status.ok()) return At(file.Place(row), status);
  }
  return absl::OkStatus();
}

absl::StatusOr<DataFile> ReadArrays(const Arrays& arrays, const std::string& unnamed) {
  ASSIGN_OR_RETURN(DataFile file, ReadAllButFeatures(arrays, unnamed));
  RETURN_IF_ERROR(FillFeatures(arrays, file));
  return file;
}

}  // namespace dgdmax
