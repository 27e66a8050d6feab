#pragma once

#include <string>

#include "coordinator/report/run_view.h"

namespace dgdmax {

// The graph with each agent's state. One too large to draw becomes rows of agents.
std::string GraphCard(const RunView& view);

// Computing against waiting. Of many agents, it lists the absent and those that compute longest.
std::string AgentsCard(const RunView& view);

}  // namespace dgdmax
