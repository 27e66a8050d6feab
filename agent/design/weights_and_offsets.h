#pragma once

#include <vector>

#include "agent/design/column_roles.h"
#include "agent/tables/text/values.h"
#include "proto/data.pb.h"

namespace dgdmax {

// The columns of --row-weight, --offset and --exposure, which need a number in every row.

// Appends each row's weight or offset from the table's column `source`, up to the first bad cell.
absl::Status ReadWeightsOrOffsets(const DataFile& file, int source, v1::Column::Type type,
                                  const v1::Schema& schema, const CellReader& reader,
                                  std::vector<double>& numbers);

// Empty if the job or the file has no column of weights.
absl::StatusOr<std::vector<double>> ReadRowWeights(const DataFile& file, const ColumnRoles& roles,
                                                   const std::vector<int>& sources,
                                                   const v1::Schema& schema,
                                                   const CellReader& reader);

// A row of weight 0 stands for none. `sources` has the file's column for each agreed one.
void DropWeightlessRows(const ColumnRoles& roles, const std::vector<int>& sources, DataFile& file);

}  // namespace dgdmax
