#pragma once

#include "agent/analyses/solver.h"
#include "agent/models/objective/job_objective.h"

namespace dgdmax {

// The objective of the agent `id`, for a plan that reads no rows.
absl::StatusOr<JobObjective> LoadObjective(const Plan& plan, const Site& site, int id, int agents);

// MakeSolver for such a plan.
absl::StatusOr<std::unique_ptr<Solver>> MakeObjectiveSolver(const Plan& plan, const Site& site,
                                                            Network& network);

}  // namespace dgdmax
