#pragma once

#include "agent/collectives/lone_network.h"
#include "coordinator/graph/topology.h"
#include "proto/job.pb.h"

namespace dgdmax {

// A LoneNetwork with the mixing weights that a job of one agent has.
class LoneAgent : public LoneNetwork {
 public:
  LoneAgent() : LoneNetwork(Planned()) {}

 private:
  static v1::Neighbourhood Planned() {
    v1::GraphOptions options;
    options.set_agents(1);
    return BuildTopology(options, /*seed=*/0).value().agents[0];
  }
};

}  // namespace dgdmax
