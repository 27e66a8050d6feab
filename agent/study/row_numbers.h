#pragma once

#include <vector>

#include "agent/kernels/dataset.h"
#include "agent/study/agreement.h"
#include "agent/study/columns.h"
#include "proto/data.pb.h"

namespace dgdmax {

// The columns of --row-weight, --offset and --exposure, which need a number in every row.

// Appends each row's weight or offset from the table's column `source`, up to the first bad cell.
absl::Status ReadRowNumbers(const DataFile& file, int source, v1::Column::Type type,
                            const v1::Schema& schema, const CellReader& reader,
                            std::vector<double>& numbers);

// Empty if the job or the file has no column of weights.
absl::StatusOr<std::vector<double>> ReadRowWeights(const DataFile& file,
                                                   const AgreedColumns& columns,
                                                   const std::vector<int>& sources,
                                                   const v1::Schema& schema);

// A row of weight 0 stands for none. `sources` has the file's column for each agreed one.
void DropWeightlessRows(const ColumnRoles& roles, const std::vector<int>& sources, DataFile& file);

// Collective: refuses the first bad cell in those columns.
absl::Status SettleRowNumbers(const DataFile& file, const AgreedColumns& columns,
                              const v1::Schema& schema, Agreement& agreement);

// Collective: makes the means that stand in for missing numbers those of the weighted rows.
absl::Status WeighMeans(const DataFile& file, const AgreedColumns& columns, Network& network,
                        v1::DataSummary& summary);

}  // namespace dgdmax
