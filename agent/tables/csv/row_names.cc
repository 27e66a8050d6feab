#include "agent/tables/csv/row_names.h"

#include <algorithm>
#include <span>
#include <unordered_set>

#include "agent/tables/csv/header_judge.h"

namespace dgdmax {
namespace {

// Row names all differ. Unquoted numbers must also rise from the first few, or they could be a
// column that lost its name, or what stands before a decimal comma.
bool StartWithRowNames(const Records& records, std::span<const Record> rows,
                       const CellReader& reader) {
  std::unordered_set<std::string_view> names;
  double last = 0;
  for (const Record& row : rows) {
    const std::string_view name = records.text.data() + row.start;
    if (name.empty() || row.used < 2 || !names.insert(name).second) return false;
    if (row.starts_with_quote || reader.NumberVote(name) <= 0) continue;
    const double number = ParseNumber(name).value_or(-1);
    const bool too_late = names.size() == 1 && number > 10;
    if (name.find_first_not_of("0123456789") != name.npos || number < last || too_late)
      return false;
    last = number;
  }
  return true;
}

}  // namespace

bool DropRowNames(Records& records, int32_t width, const CellReader& reader,
                  const std::vector<std::string>& known_columns) {
  const auto first = std::ranges::find_if(records.list, [&](auto& r) { return r.cells >= width; });
  const size_t index = first - records.list.begin();
  // A header of one cell is a title.
  if (width <= 2 || index == 0 || index == records.list.size() || first[-1].cells != width - 1 ||
      HeaderJudge(records, width, reader, known_columns).IsHeader(index) == true ||
      !StartWithRowNames(records, std::span(records.list).subspan(index), reader)) {
    return false;
  }
  std::vector<Record> with_names = records.list;
  for (Record& row : std::span(records.list).subspan(index)) {
    row.start += std::ssize(std::string_view(records.text.data() + row.start)) + 1;
    --row.cells;
    --row.used;
    --row.filled;
  }
  if (HeaderJudge(records, width - 1, reader, known_columns).IsHeader(index - 1) == true)
    return true;
  records.list = std::move(with_names);
  return false;
}

}  // namespace dgdmax
