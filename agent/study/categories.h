#pragma once

#include <string>
#include <vector>

#include "agent/study/agreement.h"
#include "agent/study/columns.h"
#include "agent/tables/data_file.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Lists the categories of the schema's categorical columns, and calls `then`.
void AgreeOnCategories(const DataFile& file, const AgreedColumns& columns,
                       const v1::DataOptions& options, Agreement& agreement, v1::Schema& schema,
                       const std::function<void()>& then);

// This agent's values of the `chosen` columns. It adds the check of whether they may be sent.
std::vector<ColumnValues> TallyColumns(const DataFile& file, const AgreedColumns& columns,
                                       const std::vector<int>& chosen,
                                       const v1::DataOptions& options, int64_t most,
                                       Agreement& agreement);

}  // namespace dgdmax
