#pragma once

#include <memory>

#include "agent/analyses/site.h"
#include "common/base/status.h"
#include "dgdmax/objective.h"

namespace dgdmax {

// The objective that the service of proto/objective.proto gives at the site's address. It waits for
// a service that is starting, and no call outlasts the site's timeout.
absl::StatusOr<std::unique_ptr<Objective>> ConnectObjective(const Site& site,
                                                            const ObjectiveContext& context);

}  // namespace dgdmax
