#pragma once

#include <string>
#include <vector>

#include "agent/study/agreement.h"
#include "agent/study/columns.h"
#include "agent/tables/data_file.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Collective: lists the categories of the schema's categorical columns.
absl::Status AgreeOnCategories(const DataFile& file, const AgreedColumns& columns,
                               const v1::DataOptions& options, Agreement& agreement,
                               v1::Schema& schema);

// Collective: this agent's values of each column that forms groups, once all agents may send
// theirs.
absl::StatusOr<std::vector<Agreement::Names>> TallyGroupColumns(const DataFile& file,
                                                                const AgreedColumns& columns,
                                                                const v1::DataOptions& options,
                                                                Agreement& agreement);

}  // namespace dgdmax
