#pragma once

#include "agent/runtime/agent_setup.h"

namespace dgdmax {

// Runs an agent as this process, over gRPC. One that stays takes up its certificate, policy and
// roster again when they change. Returns as RunAgent does.
absl::StatusOr<int> ServeAgent(AgentSetup setup);

}  // namespace dgdmax
