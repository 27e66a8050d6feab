#include "coordinator/report/drawers.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <numeric>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/base/number_text.h"
#include "common/csv_cell.h"
#include "coordinator/report/text_table.h"

namespace dgdmax {
namespace {

using Json = nlohmann::ordered_json;

std::string TextOfCell(const Cell& cell, std::string (*format)(double)) {
  if (const double* number = std::get_if<double>(&cell)) return format(*number);
  if (const int64_t* count = std::get_if<int64_t>(&cell)) return absl::StrCat(*count);
  return std::holds_alternative<std::string>(cell) ? std::get<std::string>(cell) : "";
}

// None if all would be blank.
std::vector<std::string> HeadsForPeople(const ResultTable& table) {
  std::vector<std::string> heads;
  for (const TableColumn& column : table.columns) {
    if (column.title) heads.push_back(*column.title);
  }
  if (std::ranges::all_of(heads, &std::string::empty)) heads.clear();
  return heads;
}

std::vector<std::string> RowForPeople(const ResultTable& table, size_t row) {
  std::vector<std::string> texts;
  for (size_t j = 0; const Cell& cell : table.rows[row]) {
    const TableColumn& column = table.columns[j++];
    if (column.title) texts.push_back(TextOfCell(cell, column.format));
  }
  return texts;
}

std::vector<size_t> FirstRows(const ResultTable& table, size_t most) {
  std::vector<size_t> order(table.rows.size());
  std::iota(order.begin(), order.end(), 0);
  if (!table.ranking.empty())
    std::ranges::stable_sort(order, std::greater(), [&](size_t row) { return table.ranking[row]; });
  order.resize(std::min(order.size(), most));
  return order;
}

Json JsonOfCell(const Cell& cell) {
  if (const std::string* text = std::get_if<std::string>(&cell)) return *text;
  return std::holds_alternative<int64_t>(cell) ? Json(std::get<int64_t>(cell))
                                               : Json(NumberIn(cell));
}

void AddMembers(const ResultTable& table, const std::vector<Cell>& row, size_t first,
                Json& object) {
  for (size_t j = first; j < row.size(); ++j) {
    const std::string& key = table.columns[j].key;
    if (!key.empty() && !std::holds_alternative<std::monostate>(row[j]))
      object[Json::json_pointer("/" + key)] = JsonOfCell(row[j]);
  }
}

std::string CsvLine(const ResultTable& table, const std::vector<Cell>& row) {
  const auto exact = [](double number) {
    return std::isfinite(number) ? ShortestText(number) : "";
  };
  std::vector<std::string> cells;
  for (size_t j = 0; j < row.size(); ++j) {
    if (!table.columns[j].key.empty()) cells.push_back(CsvCell(TextOfCell(row[j], exact)));
  }
  return absl::StrJoin(cells, ",") + "\n";
}

}  // namespace

std::string DrawForSummary(const ResultTable& table) {
  const auto& [title, note, most_rows] = table.summary;
  if (title.empty() || table.rows.empty()) return "";
  TextRows lines = {HeadsForPeople(table)};
  const bool is_list = lines[0].empty();
  if (is_list) lines.clear();
  for (const size_t row : FirstRows(table, most_rows)) lines.push_back(RowForPeople(table, row));
  // The title of a ranking says that it is the top of a longer list.
  if (table.ranking.empty() && table.rows.size() > most_rows)
    lines.back() = {absl::StrCat("and ", table.rows.size() - most_rows + 1, " more")};
  return absl::StrCat(title, ":\n", AlignRows(std::move(lines), is_list ? "<" : "<>"), note,
                      note.empty() ? "" : "\n");
}

std::string DrawForPage(const ResultTable& table) {
  auto [title, note, most_rows] = table.page;
  if (title.empty() || table.rows.empty()) return "";
  const std::vector<std::string> titles = HeadsForPeople(table);
  HtmlRow heads(titles.begin(), titles.end());
  if (!heads.empty() && !table.pictures.empty()) heads.emplace_back("");
  std::vector<HtmlRow> lines;
  for (const size_t row : FirstRows(table, most_rows)) {
    const std::vector<std::string> texts = RowForPeople(table, row);
    lines.emplace_back(texts.begin(), texts.end());
    if (!table.pictures.empty()) lines.back().push_back(table.pictures[row]);
  }
  if (table.rows.size() > most_rows) {
    absl::StrAppend(&note, " These are the first ", most_rows, " of ", table.rows.size(),
                    "; result.json has all.");
  }
  return HtmlCard(title, (table.chart ? RenderChart(*table.chart) : "") + HtmlTable(heads, lines),
                  note, table.is_wide);
}

void DrawInJson(const ResultTable& table, nlohmann::ordered_json& result) {
  if (table.member.empty() || (table.rows.empty() && table.shape != JsonShape::kWords)) return;
  Json& json = result[Json::json_pointer(table.member)];
  if (table.shape == JsonShape::kWords) json = Json::array();
  for (const std::vector<Cell>& row : table.rows) {
    switch (table.shape) {
      case JsonShape::kObjects:
        AddMembers(table, row, 0, json.emplace_back());
        break;
      case JsonShape::kRecord:
        AddMembers(table, row, 0, json);
        break;
      case JsonShape::kByName: {
        Json& member = json[std::get<std::string>(row[0])];
        row.size() == 2 ? void(member = JsonOfCell(row[1])) : AddMembers(table, row, 1, member);
        break;
      }
      case JsonShape::kWords:
        json.push_back(JsonOfCell(row[0]));
    }
  }
}

std::string DrawAsCsv(const ResultTable& table) {
  if (table.rows.empty()) return "";
  std::vector<Cell> keys;
  keys.reserve(table.columns.size());
  for (const TableColumn& column : table.columns) keys.emplace_back(column.key);
  std::string csv = CsvLine(table, keys);
  for (const std::vector<Cell>& row : table.rows) csv += CsvLine(table, row);
  return csv;
}

}  // namespace dgdmax
