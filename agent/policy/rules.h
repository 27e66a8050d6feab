#pragma once

#include "agent/design/column_roles.h"
#include "agent/policy/policy.h"
#include "common/job/plan.h"

namespace dgdmax {

// Each of these refuses what a policy does not allow. The message names the rule, and a column only
// in its private detail.

// What the task shows by itself.
absl::Status CheckTask(const Policy& policy, const Plan& plan);

// Who takes part in a job.
struct Attendance {
  int64_t agents = 0;
  // Whether it leaves out a site, or may go on without one.
  bool has_dropouts = false;
};

// As far as a job file tells. One that does not count its agents has as many as `policy` wants.
Attendance ExpectedAttendance(const v1::Job& job, const std::optional<Policy>& policy);
absl::Status CheckAgents(const Policy& policy, const Plan& plan, Attendance attendance);

// One in which so many have rows.
absl::Status CheckSitesWithRows(const Policy& policy, int64_t sites);

// The site's own file, with the roles of its columns.
absl::Status CheckColumns(const Policy& policy, const JobColumns& asked, const DataFile& file,
                          const ColumnRoles& roles);

// Its rows to train on.
absl::Status CheckRows(const Policy& policy, int64_t rows);

// Whether some columns may not even be named.
inline bool HidesColumns(const Policy& policy) { return policy.columns || policy.hidden_columns; }

}  // namespace dgdmax
