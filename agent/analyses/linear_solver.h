#pragma once

#include "agent/analyses/solver.h"

namespace dgdmax {

// MakeSolver for a task that reads rows.
absl::StatusOr<std::unique_ptr<Solver>> MakeLinearSolver(const Plan& plan, const Site& site,
                                                         DataFile file, Network& network);

}  // namespace dgdmax
