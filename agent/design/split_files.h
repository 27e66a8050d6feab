#pragma once

#include "absl/functional/function_ref.h"
#include "agent/tables/data_file.h"
#include "proto/job.pb.h"

namespace dgdmax {

using PartObserver = absl::FunctionRef<void(const std::string& path, const DataFile& part)>;

// Writes agent-0.csv or agent-0.libsvm and so on to `out`, with the rows that a run would deal.
absl::Status SplitIntoFiles(const v1::Job& job, const std::string& out, bool overwrite,
                            PartObserver on_written);

}  // namespace dgdmax
