#pragma once

#include "agent/study/agreement.h"
#include "agent/study/columns.h"
#include "agent/tables/data_file.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Fills in the columns of the summary's schema, with their types, means and categories, the number
// of features, and the summary's counts of missing cells.
void AgreeOnTypes(const DataFile& file, const AgreedColumns& columns,
                  const v1::DataOptions& options, Agreement& agreement, v1::DataSummary& summary);

}  // namespace dgdmax
