#pragma once

#include <string>
#include <vector>

#include "coordinator/graph/topology.h"
#include "coordinator/report/run_view.h"

namespace dgdmax {

// The sites of --without.
std::vector<v1::Dropout> DropoutsAskedFor(const v1::Job& job);

// "agent 3" or "the link between agents 1 and 2".
std::string NameOfDropout(const v1::Dropout& dropout);

// Makes the view one of the agents and edges that remain.
void ShowRemainder(const Topology& topology, const std::vector<v1::Dropout>& dropouts,
                   RunView& view);

// One sentence for each loss, and one for the rows that went with them.
std::vector<std::string> DescribeDropouts(const RunView& view);

}  // namespace dgdmax
