#include "agent/tables/text_writer.h"

#include <vector>

#include "agent/tables/text/values.h"
#include "common/csv_cell.h"

namespace dgdmax {
namespace {

void AppendCsvLine(const std::vector<std::string_view>& cells, std::string& text) {
  for (const std::string_view cell : cells) text.append(CsvCell(cell)).push_back(',');
  text.back() = '\n';
}

}  // namespace

std::string RowsToText(const DataFile& file) {
  std::string text;
  std::vector<std::string_view> cells(file.table.names.begin(), file.table.names.end());
  if (file.table.has_header) AppendCsvLine(cells, text);
  for (int64_t row = 0; row < file.rows(); ++row) {
    if (file.is_table) {
      file.table.GetRow(row, cells);
      AppendCsvLine(cells, text);
      continue;
    }
    const std::string& label = file.labels.names[file.labels.codes[row]];
    text += label.empty() ? "?" : label;
    const int64_t begin = file.sparse.starts[row];
    const int64_t count = file.sparse.starts[row + 1] - begin;
    AppendLibsvmPairs(std::span(file.sparse.indices).subspan(begin, count),
                      std::span(file.sparse.values).subspan(begin, count), 0, text);
  }
  return text;
}

void AppendLibsvmPairs(std::span<const int32_t> indices, std::span<const double> values, int shift,
                       std::string& text) {
  for (size_t k = 0; k < indices.size(); ++k) {
    absl::StrAppend(&text, " ", indices[k] + shift, ":", FormatNumber(values[k]));
  }
  text += '\n';
}

}  // namespace dgdmax
