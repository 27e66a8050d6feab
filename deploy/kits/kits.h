#pragma once

#include "deploy/kits/deployment.h"

namespace dgdmax {

// Writes every party's kit for the deployment's target, and returns the files.
absl::StatusOr<KitFiles> MakeKits(Deployment& deployment);

}  // namespace dgdmax
