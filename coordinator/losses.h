#pragma once

#include <string>
#include <vector>

#include "coordinator/graph/topology.h"
#include "coordinator/report/run_view.h"

namespace dgdmax {

// The sites of --without.
std::vector<v1::Loss> LossesAskedFor(const v1::Job& job);

// "agent 3" or "the link between agents 1 and 2".
std::string NameOfLoss(const v1::Loss& loss);

// Makes the view one of the agents and edges that remain.
void ShowRemainder(const Topology& topology, const std::vector<v1::Loss>& losses, RunView& view);

// One sentence for each loss, and one for the rows that went with them.
std::vector<std::string> DescribeLosses(const RunView& view);

}  // namespace dgdmax
