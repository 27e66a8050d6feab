#pragma once

#include <string>

#include "agent/tables/csv/records.h"
#include "agent/tables/text/values.h"

namespace dgdmax {

// Refuses a quoted cell of several lines which, without the quotes, would be rows of the table. Two
// ditto marks or inch signs make one.
absl::Status CheckNoCellHoldsRows(const std::string& path, const Records& records, char separator,
                                  const CellReader& reader);

}  // namespace dgdmax
