#pragma once

#include "agent/design/column_roles.h"
#include "agent/policy/policy.h"
#include "proto/job.pb.h"

namespace dgdmax {

// Each of these refuses what a policy does not allow. The message names the rule, and a column only
// in its private detail.

// What the task shows by itself.
absl::Status CheckTask(const Policy& policy, const v1::Task& task);

// Who takes part in a job.
struct Attendance {
  int64_t agents = 0;
  // Whether it leaves out a site, or may go on without one.
  bool has_dropouts = false;
};

absl::Status CheckAgents(const Policy& policy, const v1::Task& task, Attendance attendance);

// One in which so many have rows.
absl::Status CheckSitesWithRows(const Policy& policy, int64_t sites);

// The site's own file, with the roles of its columns.
absl::Status CheckColumns(const Policy& policy, const v1::DataOptions& options,
                          const DataFile& file, const ColumnRoles& roles);

// Its rows to train on.
absl::Status CheckRows(const Policy& policy, int64_t rows);

// Whether some columns may not even be named.
inline bool HidesColumns(const Policy& policy) { return policy.columns || policy.hidden_columns; }

}  // namespace dgdmax
