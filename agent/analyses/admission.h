#pragma once

#include "agent/analyses/site.h"
#include "agent/policy/rules.h"
#include "proto/job.pb.h"

namespace dgdmax {

// Whether the site takes a job. Neither step sends anything.

// By the task and its agents alone.
absl::Status AdmitTask(const v1::Task& task, Attendance attendance, const Site& site);

// Reads the site's rows for an admitted task, and checks the use that it makes of them. An
// objective has none.
absl::StatusOr<DataFile> AdmitRows(const v1::Task& task, const Site& site);

}  // namespace dgdmax
