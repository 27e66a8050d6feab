#pragma once

#include <vector>

#include "agent/study/columns.h"

namespace dgdmax {

// Lists the categories of the schema's categorical columns, and calls `then`.
void AgreeOnCategories(const DataFile& file, const AgreedColumns& columns, Agreement& agreement,
                       const std::function<void()>& then);

// This agent's values of the `chosen` columns. It adds the check of whether they may be sent.
std::vector<ColumnValues> TallyColumns(const DataFile& file, const AgreedColumns& columns,
                                       const std::vector<int>& chosen, int64_t most,
                                       Agreement& agreement);

}  // namespace dgdmax
