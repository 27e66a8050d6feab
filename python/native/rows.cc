#include "python/native/rows.h"

#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

namespace dgdmax {
namespace {

std::vector<FrameColumn> ColumnsOf(const nanobind::object& list) {
  std::vector<FrameColumn> columns;
  for (const nanobind::handle given : list) {
    FrameColumn& column = columns.emplace_back();
    column.name = nanobind::cast<std::string>(given.attr("name"));
    column.is_categorical = nanobind::cast<bool>(given.attr("is_categorical"));
    if (const nanobind::object words = given.attr("words"); words.is_none()) {
      column.cells = SpanOf<double>(given.attr("cells"));
    } else {
      column.cells = TextCells{SpanOf<int32_t>(given.attr("cells")),
                               nanobind::cast<std::vector<std::string>>(words)};
    }
  }
  return columns;
}

}  // namespace

RowInput RowInputOf(nanobind::handle rows) {
  if (nanobind::isinstance<nanobind::str>(rows)) return nanobind::cast<std::string>(rows);
  auto name = nanobind::cast<std::string>(rows.attr("name"));
  std::vector<FrameColumn> columns = ColumnsOf(rows.attr("columns"));
  if (!nanobind::hasattr(rows, "values")) return Frame{std::move(columns), std::move(name)};
  return Arrays{.features = nanobind::cast<int64_t>(rows.attr("features")),
                .values = SpanOf<double>(rows.attr("values")),
                .row_starts = SpanOf<int64_t>(rows.attr("row_starts")),
                .columns = SpanOf<int32_t>(rows.attr("indices")),
                .name = std::move(name),
                .side_columns = std::move(columns)};
}

}  // namespace dgdmax
