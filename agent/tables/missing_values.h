#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "agent/tables/column_names.h"
#include "agent/tables/data_file.h"
#include "proto/data.pb.h"

namespace dgdmax {

// A value of --missing, and its column or kNoColumn for all of them.
using MissingRule = ColumnValue;

// One for each value of --missing, which is COLUMN=VALUE where it starts with one of `names`.
std::vector<MissingRule> ReadMissingRules(const v1::DataOptions& options,
                                          const std::vector<std::string>& names);

// The schema must have the columns that the rules number.
void AddMissingRules(const std::vector<MissingRule>& rules, v1::Schema& schema);
std::vector<MissingRule> MissingRulesOf(const v1::Schema& schema);

// Empties the cells that a rule for one column matches, so that no later step needs such rules.
// `sources` has the table's column, or kNoColumn, for each that the rules number. Returns how many
// cells each rule matches.
std::vector<int64_t> ApplyMissingRules(const std::vector<MissingRule>& rules,
                                       const std::vector<int>& sources, Table& table);

// For ColumnWarnings.
inline constexpr char kEmptyColumnWarning[] =
    "@ {is|are} empty in every row, so {its|their} values count as missing";

}  // namespace dgdmax
