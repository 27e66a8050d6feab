#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "common/base/status.h"
#include "proto/graph.pb.h"
#include "proto/job.pb.h"

namespace dgdmax {

// A connected graph, a mixing matrix that meets the paper's assumption, and a spanning tree.
struct Topology {
  // One per agent, in order of rank.
  std::vector<v1::Neighbourhood> agents;
  // These are ranks. Each edge is there once, the smaller rank first, sorted.
  std::vector<std::pair<int, int>> edges;
  int root = 0;
  // Whether it was planned for a method that gossips, which --topology auto asks.
  bool gossips = false;

  int size() const { return static_cast<int>(agents.size()); }
  int root_site() const { return agents[root].id(); }
  const v1::Spectrum& spectrum() const { return agents.front().spectrum(); }

  // The id of each rank, which is the rank itself until NameSites gives others. They must ascend.
  std::vector<int> sites() const;
  void NameSites(const std::vector<int>& ids);
};

// The number of agents is that of `options`, else that of its files, else 4.
absl::StatusOr<Topology> BuildTopology(const v1::GraphOptions& options, uint64_t seed,
                                       bool gossips = false);

// What is left of `planned` after the dropouts, with new weights and a new tree. Only --topology
// auto gets new edges, and a split is an error. The weights are Metropolis's, unless those planned
// were the Laplacian's.
absl::StatusOr<Topology> TopologyWithout(const Topology& planned, const v1::GraphOptions& options,
                                         const std::vector<v1::Dropout>& dropouts);

}  // namespace dgdmax
