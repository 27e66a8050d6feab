#include "coordinator/report/table.h"

#include <algorithm>

#include "common/base/status.h"

namespace dgdmax {

double NumberIn(const Cell& cell) {
  if (const int64_t* count = std::get_if<int64_t>(&cell)) return static_cast<double>(*count);
  return std::holds_alternative<double>(cell) ? std::get<double>(cell) : NAN;
}

ResultTable& ResultTable::NewRow() {
  rows.emplace_back();
  return *this;
}

ResultTable& ResultTable::Add(TableColumn column, Cell cell) {
  const size_t place = rows.back().size();
  if (rows.size() == 1) {
    columns.push_back(std::move(column));
  } else {
    DGDMAX_CHECK(place < columns.size() && columns[place].key == column.key);
  }
  rows.back().push_back(std::move(cell));
  return *this;
}

Cell ResultTable::At(size_t row, std::string_view key) const {
  const size_t place = std::ranges::find(columns, key, &TableColumn::key) - columns.begin();
  return place < rows[row].size() ? rows[row][place] : Cell();
}

}  // namespace dgdmax
