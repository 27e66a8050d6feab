#pragma once

#include "agent/analyses/site.h"
#include "agent/policy/rules.h"
#include "common/job/plan.h"

namespace dgdmax {

// Whether the site takes a job. Neither step sends anything.

// By the task and its agents alone.
absl::Status AdmitTask(const Plan& plan, Attendance attendance, const Site& site);

// Reads the site's rows for an admitted task, and checks the use that it makes of them. An
// objective has none.
absl::StatusOr<DataFile> AdmitRows(const Plan& plan, const Site& site);

}  // namespace dgdmax
