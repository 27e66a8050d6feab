#include "agent/design/tally.h"

#include <algorithm>

#include "agent/tables/text/values.h"
#include "common/schema.h"

namespace dgdmax {

Tally CountCodes(const CodedColumn& column) {
  std::vector<int64_t> counts(column.names.size());
  for (const int32_t code : column.codes) ++counts[code];
  Tally tally;
  for (size_t code = 0; code < counts.size(); ++code) tally[column.names[code]] += counts[code];
  return tally;
}

std::vector<TalliedValue> JoinSpellings(const Tally& tally) {
  std::map<std::string, TalliedValue> by_key;
  for (const auto& [name, count] : tally) {
    const std::string key = ValueKey(name);
    TalliedValue& value = by_key[key];
    if (value.spellings++ == 0 || count > tally.at(value.name)) value.name = name;
    value.key = key;
    value.count += count;
  }
  std::vector<TalliedValue> values;
  values.reserve(by_key.size());
  for (auto& entry : by_key) values.push_back(std::move(entry.second));
  std::ranges::sort(values, KeyLess, &TalliedValue::key);
  return values;
}

absl::Status CheckCellsAreLarge(const std::string& column, const Tally& own, int min_cell,
                                bool listed) {
  constexpr int64_t kFewValues = 10;
  constexpr int64_t kSmallestCrowd = 3;
  int64_t values = 0;
  int64_t rows = 0;
  int64_t exposed = 0;
  for (const TalliedValue& value : JoinSpellings(own)) {
    rows += value.count;
    if (value.key.empty()) continue;
    ++values;
    if (value.count < kSmallestCrowd && (listed || value.count >= min_cell)) exposed += value.count;
  }
  if (values <= kFewValues || 2 * exposed <= rows) return absl::OkStatus();
  return BadInput("the job would single out rows by the values of ", column, "; leave it out",
                  listed ? "" : ", or give --min-cell 3 or more",
                  listed && min_cell > 1
                      ? ""
                      : ". This agent's operator can allow that with --allow-small-cells");
}

TalliedValue TakeSmallGroups(std::vector<TalliedValue>& named, int64_t other_rows, int min_cell) {
  TalliedValue rest = {.name = kOtherName, .count = other_rows};
  while (!named.empty()) {
    const auto smallest = std::ranges::min_element(named, {}, &TalliedValue::count);
    if (smallest->count >= min_cell) {
      if (rest.count == 0 || rest.count >= min_cell) break;
      rest.name = absl::StrCat(CategoryName(smallest->name), " and ", kOtherName);
    }
    rest.count += smallest->count;
    named.erase(smallest);
  }
  return rest;
}

}  // namespace dgdmax
