#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "common/base/status.h"

namespace dgdmax {

inline constexpr int kMaxAgents = 10000;
inline constexpr int64_t kMaxEdges = 2'000'000;

using Edge = std::pair<int, int>;

// An undirected graph on the agents 0 to size() - 1.
class Graph {
 public:
  // An edge may be given more than once, and in either direction.
  Graph(int agents, const std::vector<Edge>& edges);

  int size() const { return static_cast<int>(neighbours_.size()); }
  // In order of id.
  const std::vector<int>& neighbours(int agent) const { return neighbours_[agent]; }
  int degree(int agent) const { return static_cast<int>(neighbours_[agent].size()); }

 private:
  std::vector<std::vector<int>> neighbours_;
};

// The edges of --topology auto, which avoid the `dead` ones. Gossip gets a graph that mixes fast,
// and the other methods the shallowest tree: a star, if some agent has no dead edge.
std::vector<Edge> AutomaticEdges(int agents, bool gossips, const std::set<Edge>& dead = {});

// A connected graph by a name of --topology. Only "erdos-renyi" uses the seed.
absl::StatusOr<Graph> NamedGraph(const std::string& name, int agents, uint64_t seed, bool gossips);

// Refuses a disconnected graph, and names its components, by `ids` if there are any.
absl::Status CheckConnected(const Graph& graph, const std::vector<int>& ids = {});

// Each agent's parent in a breadth-first tree of a connected graph, or -1 at the root. The root is
// central, since a sum along the tree takes time in proportion to its depth.
std::vector<int> ShallowSpanningTree(const Graph& graph);

}  // namespace dgdmax
