#pragma once

#include "agent/study/agreement.h"
#include "agent/study/columns.h"
#include "agent/tables/data_file.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Collective: fills in the columns of the summary's schema, with their types, means and categories,
// the number of features, and the summary's counts of missing cells.
absl::Status AgreeOnTypes(const DataFile& file, const AgreedColumns& columns,
                          const v1::DataOptions& options, Agreement& agreement,
                          v1::DataSummary& summary);

// Collective: refuses the first bad cell in those columns.
absl::Status SettleRowNumbers(const DataFile& file, const AgreedColumns& columns,
                              const v1::Schema& schema, Agreement& agreement);

// Collective: makes the means that stand in for missing numbers those of the weighted rows.
absl::Status WeighMeans(const DataFile& file, const AgreedColumns& columns, Network& network,
                        v1::DataSummary& summary);

}  // namespace dgdmax
