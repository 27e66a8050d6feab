#pragma once

#include "agent/models/linear/linear_model.h"
#include "agent/study/site_data.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// Collective, for --problem glm at the agents' common x. It sums fresh matrices at full precision,
// and the root adds the table of coefficients and its warnings to the outcome. Every agent's x
// becomes that of the table: aliased entries are 0, and Newton's step has corrected the rest.
absl::Status Infer(const LinearFit& fit, const SiteData& data, LinearModel& model, Network& network,
                   Vector& x, v1::Outcome* outcome);

}  // namespace dgdmax
