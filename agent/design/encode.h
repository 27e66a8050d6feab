#pragma once

#include <string>
#include <vector>

#include "agent/kernels/dataset.h"
#include "agent/tables/data_file.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Why this text is no label for a loss that takes numbers, or "".
std::string FaultOfNumericLabel(const std::string& label, v1::LossKind loss);

// A file's rows as a schema sees them.
struct EncodedRows {
  // Without groups and network-wide counts. A label that is missing, unknown or unfit
  // for the loss has the target NaN.
  Dataset rows;
  // These hold no cell's content, and are the same for all shards of a file.
  std::vector<std::string> warnings;
};

// `sources` has the table's column for each of the schema's, and is empty for LIBSVM. The sparse
// rows are moved out of `file`.
absl::StatusOr<EncodedRows> EncodeRows(DataFile& file, const v1::Schema& schema,
                                       const std::vector<int>& sources);

// A file of rows for a model that exists: to test it, or to predict.
struct NewRows {
  // With its labels, if it has a column of them.
  DataFile file;
  std::vector<int> sources;
};

// Reads the file and finds the schema's columns in it, unless it has no rows. The schema adds to
// what is `expected`.
absl::StatusOr<NewRows> ReadNewRows(const RowSource& source, const v1::DataOptions& options,
                                    const v1::Schema& schema, Expectations expected = {});

}  // namespace dgdmax
