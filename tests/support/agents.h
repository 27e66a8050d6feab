#pragma once

#include <functional>
#include <optional>
#include <string>

#include "agent/collectives/network.h"
#include "coordinator/graph/topology.h"

namespace dgdmax {

// A built-in graph such as "ring", with the paper's weights.
Topology NamedTopology(const std::string& name, int agents);

// What a faulty root does: it puts `value` for every number of the first message of `purpose` that
// it sends down. Given `replaces`, it does so only for that number, and in all later messages too.
struct Damage {
  Purpose purpose;
  double value = 0;
  std::optional<double> replaces = std::nullopt;
};

// Runs `agent` once for each agent of the topology, concurrently, on the memory transport. Returns
// the first error, which also wakes the others. On one thread, time is simulated.
absl::Status RunAgents(
    const Topology& topology, const std::function<absl::Status(Network&)>& agent, int threads = 2,
    const std::optional<Damage>& damage = std::nullopt,
    const std::function<void(Purpose)>& see_purpose = [](Purpose) {});

}  // namespace dgdmax
