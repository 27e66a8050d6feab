#pragma once

#include <string>

#include "agent/study/agreement.h"
#include "agent/tables/data_file.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Collective: refuses rows without a label or, if the job says so, drops them from `file`.
absl::Status SettleUnlabelledRows(const v1::DataOptions& options, Agreement& agreement,
                                  DataFile& file);

// Collective: fills in the classes of the schema's loss. `listed` has those that --categories
// gives, and `advice` ends the error for labels that are no classes.
absl::Status AgreeOnClasses(const DataFile& file, const v1::DataOptions& options,
                            const std::vector<std::string>& listed, const std::string& advice,
                            Agreement& agreement, v1::Schema& schema);

// The first row whose label's key passes the test, or -1.
int64_t FirstRowWith(const DataFile& file, absl::FunctionRef<bool(const std::string& key)> test);

// Collective: an error for `row` unless that is -1.
absl::Status RefuseLabelAt(const DataFile& file, int64_t row, const std::string& cause,
                           Agreement& agreement, const std::string& detail = "");

}  // namespace dgdmax
