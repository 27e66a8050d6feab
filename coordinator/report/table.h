#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "common/measures.h"
#include "coordinator/report/html/chart.h"
#include "coordinator/report/html/html.h"

namespace dgdmax {

// An empty cell does not apply to its row, and NaN is a number that is not known.
using Cell = std::variant<std::monostate, int64_t, double, std::string>;

// NaN unless the cell holds a number.
double NumberIn(const Cell& cell);

struct TableColumn {
  // Its name for programs, or empty if only people see it. In JSON, "a/b" is the member b of a.
  std::string key;
  // Its head for people, or none if only programs see it.
  std::optional<std::string> title = {};
  std::string (*format)(double) = MeasureText;
};

// How a table is shown to people in one place. Without a title, it is not shown there.
struct Caption {
  std::string title;
  std::string note = {};
  size_t most_rows = SIZE_MAX;
};

enum class JsonShape {
  // A list with an object for each row.
  kObjects,
  // The cells of the only row are the members.
  kRecord,
  // Each row is a member, named by its first cell. One other cell stands alone, without an object.
  kByName,
  // A list of the first cells. It alone is written when there are no rows.
  kWords
};

// One table of a run's results, with the places where it appears.
struct ResultTable {
  // Its name as a frame in Python, and with `has_file` as NAME.csv. It may have none.
  std::string name = {};
  bool has_file = false;
  // Its place in result.json, such as "/test/sites", if it has one.
  std::string member = {};
  JsonShape shape = JsonShape::kObjects;
  Caption summary = {};
  Caption page = {};

  std::vector<TableColumn> columns = {};
  std::vector<std::vector<Cell>> rows = {};
  // Optionally a number for each row. People then see the rows with the largest first.
  std::vector<double> ranking = {};
  // For the page: a picture at the end of each row, a chart above them, and the page's full width.
  std::vector<HtmlCell> pictures = {};
  std::optional<Chart> chart = {};
  bool is_wide = false;

  // Every row must add the same columns in the same order.
  ResultTable& NewRow();
  ResultTable& Add(TableColumn column, Cell cell);

  // Empty if there is no such column.
  Cell At(size_t row, std::string_view key) const;
};

using ResultTables = std::vector<ResultTable>;

}  // namespace dgdmax
