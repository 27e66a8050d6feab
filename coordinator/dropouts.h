#pragma once

#include <vector>

#include "coordinator/graph/topology.h"
#include "coordinator/report/run_view.h"

namespace dgdmax {

// The sites of --without.
std::vector<v1::Dropout> DropoutsAskedFor(const v1::Job& job);

// Makes the view one of the agents and edges that remain.
void ShowRemainder(const Topology& topology, const std::vector<v1::Dropout>& dropouts,
                   RunView& view);

}  // namespace dgdmax
