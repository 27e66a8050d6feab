#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "agent/tables/column_names.h"
#include "agent/tables/data_file.h"
#include "common/base/status.h"

namespace dgdmax {

// What the job says about a table's columns.
struct ColumnRoles {
  enum class Use { kAuto, kIgnored, kLabel, kNumeric, kCategorical, kWeight, kOffset, kExposure };
  std::vector<Use> uses;
  int label = kNoColumn;
  // Those of --group or --group-by.
  std::vector<int> groups;
  int split_by = kNoColumn;
  // The lists of --categories, by column.
  std::map<int, std::vector<std::string>> categories;
  // Values of --ignore that name none of these columns.
  std::vector<std::string> ignored_elsewhere;

  // Empty if --categories has no list for it.
  std::vector<std::string> ListOf(int column) const {
    return categories.contains(column) ? categories.at(column) : std::vector<std::string>();
  }
  bool IsGroup(int column) const { return std::ranges::count(groups, column) > 0; }
  bool IsWeightOrOffset(int column) const { return uses[column] >= Use::kWeight; }
  // Whether the job looks at its cells.
  bool IsRead(int column) const { return uses[column] != Use::kIgnored || IsGroup(column); }
};

// Errors do not name the file.
absl::StatusOr<ColumnRoles> AssignRoles(const std::vector<std::string>& names,
                                        const v1::DataOptions& options);

// Warns of the nominal columns that the job leaves to be read as numbers.
void WarnOfNominalNumbers(const ColumnRoles& roles, DataFile& file);

// Refuses a flag that has no meaning for the file's format.
absl::Status CheckFlagsFitFormat(const DataFile& file, const v1::DataOptions& options);

}  // namespace dgdmax
