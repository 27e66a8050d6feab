#pragma once

#include <string>
#include <string_view>

#include "agent/analyses/solver.h"
#include "proto/checkpoint.pb.h"

namespace dgdmax {

// The solver's state as the content of a checkpoint file, whose header starts as `header`.
std::string EncodeSolver(Solver& solver, v1::AgentCheckpoint header = {});

absl::Status RestoreSolver(const v1::AgentCheckpoint& header, std::string_view body,
                           Solver& solver);

}  // namespace dgdmax
