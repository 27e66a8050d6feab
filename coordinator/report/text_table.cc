#include "coordinator/report/text_table.h"

#include <algorithm>

#include "common/base/status.h"

namespace dgdmax {
namespace {

size_t DisplayWidth(const std::string& text) {
  return std::ranges::count_if(text, [](char byte) { return (byte & 0xc0) != 0x80; });
}

}  // namespace

std::string AlignRows(TextRows rows, std::string_view alignment) {
  std::vector<size_t> widths;
  for (std::vector<std::string>& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t j = 0; j < row.size(); ++j) {
      row[j] = Printable(row[j]);
      widths[j] = std::max(widths[j], DisplayWidth(row[j]));
    }
  }
  std::string text;
  for (const std::vector<std::string>& row : rows) {
    for (size_t j = 0; j < row.size(); ++j) {
      const std::string padding(widths[j] - DisplayWidth(row[j]), ' ');
      const bool right = alignment[std::min(j, alignment.size() - 1)] == '>';
      absl::StrAppend(&text, "  ", right ? padding + row[j] : row[j] + padding);
    }
    text.erase(text.find_last_not_of(' ') + 1) += '\n';
  }
  return text;
}

}  // namespace dgdmax
