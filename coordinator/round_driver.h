#pragma once

#include "coordinator/coordinator.h"
#include "coordinator/crew.h"

namespace dgdmax {

// Takes the agents from check to check until the run ends, and writes its model. Returns its last
// status.
absl::StatusOr<RunStatus> DriveRounds(const CoordinatorOptions& options, Transport& transport,
                                      RunBoard& board, Crew& crew);

}  // namespace dgdmax
