#pragma once

#include <string>
#include <vector>

#include "proto/graph.pb.h"
#include "tests/support/testing.h"
#include "tests/unit/simulation/faulty_transport.h"

namespace dgdmax {

inline constexpr int kSimulatedAgents = 4;

struct SimulatedEnding {
  absl::Status error;
  std::string model;
  // The checks without their times.
  std::string checks;
  std::vector<v1::Dropout> dropouts;
  std::string status;
  int64_t recoveries = 0;
  int64_t total_passes = 0;
  double total_seconds = 0;
  // From the last coordinator's start to its exit.
  double coordinator_seconds = 0;
};

// A short run in simulated time, of the real coordinator and agents with real checkpoint files. An
// agent is tested on its file's name with ".test", if that is there. With the key relay, only agent
// 0 accepts connections, and on the topology auto none does.
SimulatedEnding Simulate(const std::vector<std::string>& keys,
                         const std::vector<std::string>& files, Schedule* schedule,
                         const std::vector<int>& sites = {0, 1, 2, 3});

// A small LIBSVM file for each agent.
std::vector<std::string> WriteSiteFiles(const TemporaryFolder& folder, int features);

}  // namespace dgdmax
