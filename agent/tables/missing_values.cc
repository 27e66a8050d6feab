#include "agent/tables/missing_values.h"

#include "agent/tables/text/encoding.h"
#include "agent/tables/text/values.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

// Equal for the spellings that a CellReader takes for one.
std::string MissingKey(std::string_view text) {
  const std::optional<double> number = ParseNumber(InSingleQuotes(text));
  return number ? FormatNumber(*number) : FoldName(text);
}

}  // namespace

std::vector<MissingRule> ReadMissingRules(const v1::DataOptions& options,
                                          const std::vector<std::string>& names) {
  std::vector<MissingRule> rules;
  if (options.missing().empty()) return rules;
  const ColumnIndex index(names);
  // Under --columns, agents do not learn each other's positions.
  for (const std::string& given : options.missing())
    rules.push_back(index.Split(given, /*only_names=*/!options.columns().empty()));
  return rules;
}

void AddMissingRules(const std::vector<MissingRule>& rules, v1::Schema& schema) {
  for (const auto& [value, column] : rules) {
    *(column == kNoColumn ? schema.add_missing() : schema.mutable_columns(column)->add_missing()) =
        value;
  }
}

std::vector<MissingRule> MissingRulesOf(const v1::Schema& schema) {
  std::vector<MissingRule> rules;
  for (const std::string& value : schema.missing()) rules.push_back({value});
  for (int j = 0; j < schema.columns_size(); ++j) {
    for (const std::string& value : schema.columns(j).missing()) rules.push_back({value, j});
  }
  return rules;
}

std::vector<int64_t> ApplyMissingRules(const std::vector<MissingRule>& rules,
                                       const std::vector<int>& sources, Table& table) {
  TextMap<std::vector<size_t>> by_key;
  for (size_t i = 0; i < rules.size(); ++i) by_key[MissingKey(rules[i].value)].push_back(i);
  std::vector<int64_t> matches(rules.size());
  std::vector<std::string_view> cells;
  for (int64_t row = 0; row < std::ssize(table.starts) && !rules.empty(); ++row) {
    table.GetRow(row, cells);
    bool changed = false;
    for (int j = 0; j < std::ssize(sources); ++j) {
      if (sources[j] == kNoColumn) continue;
      const auto found = by_key.find(MissingKey(cells[sources[j]]));
      if (found == by_key.end()) continue;
      for (const size_t i : found->second) {
        matches[i] += rules[i].column == j || rules[i].column == kNoColumn ? 1 : 0;
        if (rules[i].column != j) continue;
        cells[sources[j]] = "";
        changed = true;
      }
    }
    if (changed) table.ReplaceRow(row, cells);
  }
  return matches;
}

}  // namespace dgdmax
