#pragma once

#include "agent/analyses/site.h"
#include "agent/kernels/dataset.h"
#include "agent/methods/choice.h"
#include "common/job/plan.h"

namespace dgdmax {

// Refuses a linear model that is too large for the plan's method or for the memory at hand, and
// otherwise returns the method that runs. `rows` is null until they are encoded.
absl::StatusOr<MethodChoice> CheckRoomForModel(const Plan& plan, const Site& site,
                                               const Network& network, const ModelSize& size,
                                               const Dataset* rows = nullptr);

// The same for an objective.
absl::Status CheckRoomForObjective(const Plan& plan, const Site& site, int agents,
                                   const ProblemShape& shape);

}  // namespace dgdmax
