#include "coordinator/graph/graph.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/strings/str_join.h"
#include "common/base/random.h"

namespace dgdmax {
namespace {

struct BreadthFirstSearch {
  BreadthFirstSearch(const Graph& graph, int source)
      : distance(graph.size(), -1), parent(graph.size(), -1) {
    Visit(graph, source);
  }

  // Searches one more component. Its cost is not the graph's: one stray id makes thousands of them.
  void Visit(const Graph& graph, int source) {
    order = {source};
    distance[source] = 0;
    for (size_t next = 0; next < order.size(); ++next) {
      const int agent = order[next];
      for (const int neighbour : graph.neighbours(agent)) {
        if (distance[neighbour] >= 0) continue;
        distance[neighbour] = distance[agent] + 1;
        parent[neighbour] = agent;
        order.push_back(neighbour);
      }
    }
  }

  int farthest() const { return order.back(); }
  int depth() const { return distance[farthest()]; }

  std::vector<int> order;
  std::vector<int> distance;
  std::vector<int> parent;
};

std::vector<Edge> LineEdges(int agents) {
  std::vector<Edge> edges;
  for (int i = 1; i < agents; ++i) edges.emplace_back(i - 1, i);
  return edges;
}

std::vector<Edge> RingEdges(int agents) {
  std::vector<Edge> edges = LineEdges(agents);
  if (agents > 2) edges.emplace_back(0, agents - 1);
  return edges;
}

// A breadth-first tree of all pairs but the dead ones, from the agent with the fewest of those.
std::vector<Edge> ShallowestEdges(int agents, const std::set<Edge>& dead) {
  std::vector<int> dead_ends(agents);
  for (const auto& [i, j] : dead) ++dead_ends[i], ++dead_ends[j];
  std::vector<int> reached = {
      static_cast<int>(std::ranges::min_element(dead_ends) - dead_ends.begin())};
  std::vector<int> rest(agents);
  std::iota(rest.begin(), rest.end(), 0);
  std::erase(rest, reached[0]);
  std::vector<Edge> edges;
  for (size_t next = 0; next < reached.size(); ++next) {
    std::erase_if(rest, [&](int agent) {
      if (dead.contains(std::minmax(reached[next], agent))) return false;
      edges.emplace_back(reached[next], agent);
      reached.push_back(agent);
      return true;
    });
  }
  return edges;
}

// As square as can be. The last row may be short.
std::vector<Edge> GridEdges(int agents) {
  const int columns = static_cast<int>(std::ceil(std::sqrt(agents)));
  std::vector<Edge> edges;
  for (int i = 0; i < agents; ++i) {
    if (i % columns > 0) edges.emplace_back(i - 1, i);
    if (i >= columns) edges.emplace_back(i - columns, i);
  }
  return edges;
}

template <typename Predicate>
std::vector<Edge> PairsWhere(int agents, Predicate keep) {
  std::vector<Edge> edges;
  for (int i = 0; i < agents; ++i) {
    for (int j = i + 1; j < agents; ++j) {
      if (keep()) edges.emplace_back(i, j);
    }
  }
  return edges;
}

Graph ConnectedRandomGraph(int agents, uint64_t seed) {
  constexpr uint64_t kGraphStream = 0x6772617068;
  Random random(seed, kGraphStream);
  // Twice the threshold of connectedness, so that few draws are thrown away.
  const double probability = 2 * std::log(agents) / agents;
  while (true) {
    Graph graph(agents, PairsWhere(agents, [&] { return random.Uniform() < probability; }));
    if (BreadthFirstSearch(graph, 0).order.size() == agents) return graph;
  }
}

std::string DescribeComponent(std::vector<int> agents) {
  constexpr size_t kShown = 12;
  const size_t count = agents.size();
  std::sort(agents.begin(), agents.end());
  agents.resize(std::min(count, kShown));
  const std::string rest = count > kShown ? absl::StrCat(" and ", count - kShown, " more") : "";
  return absl::StrCat("{", absl::StrJoin(agents, ", "), rest, "}");
}

}  // namespace

Graph::Graph(int agents, const std::vector<Edge>& edges) : neighbours_(agents) {
  for (const auto& [i, j] : edges) {
    neighbours_[i].push_back(j);
    neighbours_[j].push_back(i);
  }
  for (std::vector<int>& list : neighbours_) {
    std::sort(list.begin(), list.end());
    list.erase(std::unique(list.begin(), list.end()), list.end());
  }
}

std::vector<Edge> AutomaticEdges(int agents, bool gossips, const std::set<Edge>& dead) {
  if (!gossips) return ShallowestEdges(agents, dead);
  // A ring with chords of 2, 4, 8 and so on, whose degree and mixing time both grow as log m.
  std::vector<Edge> edges;
  for (int i = 0; i < agents; ++i) {
    for (int hop = 1; hop < agents; hop *= 2) {
      const Edge edge = std::minmax({i, (i + hop) % agents});
      if (!dead.contains(edge)) edges.push_back(edge);
    }
  }
  return edges;
}

absl::StatusOr<Graph> NamedGraph(const std::string& name, int agents, uint64_t seed, bool gossips) {
  if (name == "auto") return Graph(agents, AutomaticEdges(agents, gossips));
  if (name == "ring") return Graph(agents, RingEdges(agents));
  if (name == "line") return Graph(agents, LineEdges(agents));
  if (name == "star") return Graph(agents, ShallowestEdges(agents, {}));
  if (name == "grid") return Graph(agents, GridEdges(agents));
  if (name == "erdos-renyi") return ConnectedRandomGraph(agents, seed);
  DGDMAX_CHECK(name == "complete");
  if (int64_t{agents} * (agents - 1) / 2 > kMaxEdges) {
    return BadInput("a complete graph of ", agents, " agents is above the limit of ", kMaxEdges,
                    " edges; use --topology erdos-renyi");
  }
  return Graph(agents, PairsWhere(agents, [] { return true; }));
}

absl::Status CheckConnected(const Graph& graph, const std::vector<int>& ids) {
  constexpr size_t kShown = 8;
  BreadthFirstSearch search(graph, 0);
  std::vector<std::string> shown;
  size_t components = 0;
  for (int agent = 0; agent < graph.size(); ++agent) {
    if (search.distance[agent] > 0) continue;
    if (agent > 0) search.Visit(graph, agent);
    if (++components > kShown) continue;
    std::vector<int> members = search.order;
    for (int& member : members) member = ids.empty() ? member : ids[member];
    shown.push_back(DescribeComponent(members));
  }
  if (components == 1) return absl::OkStatus();
  return BadInput("the graph is disconnected; its ", components, " components are ",
                  absl::StrJoin(shown, ", "), components > kShown ? ", ..." : "",
                  ids.empty() && graph.degree(0) == 0 ? " (agent ids count from 0)" : "");
}

std::vector<int> ShallowSpanningTree(const Graph& graph) {
  // Every search bounds from below the depth that each agent would give as the root. Trying the
  // agent with the lowest bound finds a centre in a few tries, where trying all would take m.
  constexpr int kMostTries = 32;
  std::vector<int> least_depth(graph.size(), 0);
  std::vector<int> best_parents;
  int best_depth = graph.size();
  for (int tries = 0; tries < kMostTries; ++tries) {
    const auto lowest = std::min_element(least_depth.begin(), least_depth.end());
    if (*lowest >= best_depth) break;
    const BreadthFirstSearch outward(graph, static_cast<int>(lowest - least_depth.begin()));
    const BreadthFirstSearch inward(graph, outward.farthest());
    for (int i = 0; i < graph.size(); ++i) {
      least_depth[i] = std::max({least_depth[i], outward.distance[i], inward.distance[i]});
    }
    if (outward.depth() < best_depth) {
      best_depth = outward.depth();
      best_parents = outward.parent;
    }
  }
  return best_parents;
}

}  // namespace dgdmax
