#pragma once

#include <string>
#include <vector>

#include "agent/design/column_roles.h"
#include "agent/study/agreement.h"
#include "agent/tables/data_file.h"
#include "agent/tables/missing_values.h"
#include "agent/tables/text/values.h"

namespace dgdmax {

// The job's columns, and where one agent's table has them.
struct AgreedColumns {
  std::vector<std::string> names;
  ColumnRoles roles;
  // For each name, the column of this agent's table; kNoColumn only for one that is not used.
  std::vector<int> sources;
  std::vector<MissingRule> missing;
  // How many cells each of those matched here.
  std::vector<int64_t> missing_matches;
  // Knows the values that are missing in every column. The others are gone from the table.
  CellReader reader;
};

// Collective: agrees on the format. For tables, takes the columns of the first agent that has a
// header, and finds them in `file`. A blank file is given both. The last checks are left on the
// agenda.
absl::Status AgreeOnLayout(DataFile& file, Agreement& agreement, AgreedColumns& columns);

// Of the values of --missing that match no cell.
void WarnOfIdleMissingRules(const AgreedColumns& columns, Agreement& agreement);

// The agreed roles, without their categories, by the columns of this agent's table.
ColumnRoles RolesInOwnTable(const DataFile& file, const AgreedColumns& columns);

// The end of an error about the labels: which column they came from, and which might be meant.
std::string LabelAdvice(const DataFile& file, const AgreedColumns& columns);

// For a label that is only the last column by default.
void WarnOfLikelierLabel(const DataFile& file, const AgreedColumns& columns, Agreement& agreement);

}  // namespace dgdmax
