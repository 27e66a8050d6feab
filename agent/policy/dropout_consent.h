#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "agent/policy/policy.h"

namespace dgdmax {

// A masked job that lacks a site reveals that site's part of the earlier totals. The absent site
// cannot object, so the others remember in their `state` folders which sites did not agree.

inline bool AllowsMaskedDropouts(const std::optional<Policy>& policy) {
  return !policy || policy->allow_dropouts.value_or(false);
}

// Refuses a masked job if one of the `absent` sites did not agree when it last took part.
// Otherwise notes whether each of those `present` agrees now.
absl::Status HonourDropoutConsent(const std::string& state, const std::vector<int>& absent,
                                  const std::map<int, bool>& present);

}  // namespace dgdmax
