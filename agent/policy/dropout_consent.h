#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "agent/policy/policy.h"

namespace dgdmax {

// Two masked jobs that differ by a site reveal its part, in whichever order they come. An absent
// site cannot object, so the others remember in their `state` folders who did not agree and who was
// absent.

inline bool AllowsMaskedDropouts(const std::optional<Policy>& policy) {
  return !policy || policy->allow_dropouts.value_or(false);
}

// Refuses a masked job that differs from an earlier one by a site that does not agree to that, and
// otherwise notes this one. `present` says whether each site agrees.
absl::Status HonourDropoutConsent(const std::string& state, const std::vector<int>& absent,
                                  const std::map<int, bool>& present);

}  // namespace dgdmax
