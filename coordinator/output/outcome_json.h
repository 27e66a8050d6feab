#pragma once

#include <nlohmann/json.hpp>

#include "proto/outcome.pb.h"

namespace dgdmax {

// Adds the outcome's groups, scores, coefficients and largest weights to the members of
// result.json.
void AddOutcomeToJson(const v1::Outcome& outcome, nlohmann::ordered_json& result);

}  // namespace dgdmax
