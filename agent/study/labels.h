#pragma once

#include <string>

#include "agent/study/agreement.h"
#include "agent/tables/data_file.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Refuses rows without a label or, if the job says so, drops them from `file`.
void DropOrRefuseUnlabelledRows(const v1::DataOptions& options, Agreement& agreement,
                                DataFile& file);

// Fills in the classes of the schema's loss. `listed` has those that --categories gives, and
// `advice` ends the error for labels that are no classes.
void AgreeOnClasses(const DataFile& file, const v1::DataOptions& options,
                    const std::vector<std::string>& listed, const std::string& advice,
                    Agreement& agreement, v1::Schema& schema);

// The first row whose label's key passes the test, or the number of rows.
int64_t FirstRowWith(const DataFile& file, absl::FunctionRef<bool(const std::string& key)> test);

// An error for the label of `row`, if the file has that row.
absl::Status ErrorAtLabel(const DataFile& file, int64_t row, const std::string& cause,
                          const std::string& detail = "");

}  // namespace dgdmax
