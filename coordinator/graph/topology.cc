#include "coordinator/graph/topology.h"

#include <algorithm>
#include <map>
#include <optional>
#include <set>

#include "absl/strings/str_join.h"
#include "common/files.h"
#include "common/job/keys.h"
#include "coordinator/graph/graph.h"
#include "coordinator/graph/graph_files.h"
#include "coordinator/graph/mixing.h"

namespace dgdmax {
namespace {

constexpr int kDefaultAgents = 4;
constexpr size_t kMaxGraphFileBytes = size_t{256} << 20;

bool IsNameOf(const char* key, const std::string& value) {
  return std::ranges::count(FindJobKey(key)->Choices(), value) > 0;
}

absl::StatusOr<std::string> ReadGraphFile(const char* key, const std::string& path) {
  if (!IsPresent(path)) {
    return BadInput("--", key, " ", path, " is neither a file nor one of ",
                    absl::StrJoin(FindJobKey(key)->Choices(), ", "));
  }
  return ReadFile(path, kMaxGraphFileBytes);
}

absl::StatusOr<Graph> ReadGraph(const v1::GraphOptions& options) {
  const std::string& path = options.topology();
  ASSIGN_OR_RETURN(const std::string text, ReadGraphFile("topology", path));
  ASSIGN_OR_RETURN(const std::vector<Edge> edges, ParseEdgeList(text, path));
  if (edges.empty() && options.agents() != 1) return BadInput(path, ": the file has no edges");
  int agents = 1;
  for (const auto& [i, j] : edges) agents = std::max({agents, i + 1, j + 1});
  Graph graph(agents, edges);
  RETURN_IF_ERROR(At(path, CheckConnected(graph)));
  if (options.has_agents() && options.agents() != agents) {
    return BadInput(path, ": the graph has ", agents, " agents, but the job has ",
                    options.agents());
  }
  return graph;
}

absl::StatusOr<std::optional<MatrixFile>> ReadWeightsIfFile(const std::string& weights) {
  if (IsNameOf("weights", weights)) return std::nullopt;
  ASSIGN_OR_RETURN(const std::string text, ReadGraphFile("weights", weights));
  ASSIGN_OR_RETURN(MatrixFile file, ParseMatrix(text, weights));
  return file;
}

absl::StatusOr<SparseMatrix> WeightsOfFile(const MatrixFile& file, const Graph& graph,
                                           const v1::GraphOptions& options) {
  if (file.lines.size() != graph.size()) {
    return BadInput(options.weights(), ": W has ", file.lines.size(), " rows, but the job has ",
                    graph.size(), " agents");
  }
  SparseMatrix weights(graph.size(), graph.size());
  for (const auto& [i, j, weight] : file.entries) {
    if (j != i && !std::ranges::binary_search(graph.neighbours(i), j)) {
      return BadInput(options.weights(), ":", file.lines[i], ": agent ", i, " gives agent ", j,
                      " the weight ", weight, ", but no edge of --topology ", options.topology(),
                      " makes them neighbours");
    }
    weights.insert(i, j) = weight;
  }
  return weights;
}

SparseMatrix NamedWeights(const std::string& name, const Graph& graph) {
  return name == "laplacian" ? LaplacianWeights(graph) : MetropolisWeights(graph);
}

absl::StatusOr<Topology> AssembleTopology(const Graph& graph, const SparseMatrix& weights) {
  ASSIGN_OR_RETURN(const v1::Spectrum spectrum, CheckMixing(weights));
  const std::vector<int> parents = ShallowSpanningTree(graph);
  Topology topology;
  topology.agents.resize(graph.size());
  for (int i = 0; i < graph.size(); ++i) {
    v1::Neighbourhood& agent = topology.agents[i];
    agent.set_id(i);
    agent.set_rank(i);
    agent.set_agents(graph.size());
    agent.set_self_weight(weights.coeff(i, i));
    agent.set_parent(parents[i]);
    *agent.mutable_spectrum() = spectrum;
    if (parents[i] < 0) topology.root = i;
    for (const int j : graph.neighbours(i)) {
      v1::Neighbour& neighbour = *agent.add_neighbours();
      neighbour.set_id(j);
      neighbour.set_weight(weights.coeff(i, j));
      neighbour.set_transposed_weight(weights.coeff(j, i));
      if (parents[j] == i) agent.add_children(j);
      if (i < j) topology.edges.emplace_back(i, j);
    }
  }
  return topology;
}

}  // namespace

std::vector<int> Topology::sites() const {
  std::vector<int> ids(agents.size());
  std::ranges::transform(agents, ids.begin(), &v1::Neighbourhood::id);
  return ids;
}

void Topology::NameSites(const std::vector<int>& ids) {
  for (v1::Neighbourhood& agent : agents) {
    agent.set_id(ids[agent.id()]);
    if (agent.parent() >= 0) agent.set_parent(ids[agent.parent()]);
    for (int& child : *agent.mutable_children()) child = ids[child];
    for (v1::Neighbour& other : *agent.mutable_neighbours()) other.set_id(ids[other.id()]);
  }
}

absl::StatusOr<Topology> BuildTopology(const v1::GraphOptions& options, uint64_t seed,
                                       bool gossips) {
  ASSIGN_OR_RETURN(std::optional<MatrixFile> file, ReadWeightsIfFile(options.weights()));
  int agents = file ? static_cast<int>(file->lines.size()) : kDefaultAgents;
  if (options.has_agents()) agents = options.agents();
  if (agents < 1 || agents > kMaxAgents) {
    return BadInput("the job has ", agents, " agents, but must have from 1 to ", kMaxAgents);
  }
  ASSIGN_OR_RETURN(const Graph graph, IsNameOf("topology", options.topology())
                                          ? NamedGraph(options.topology(), agents, seed, gossips)
                                          : ReadGraph(options));
  ASSIGN_OR_RETURN(const SparseMatrix weights, file ? WeightsOfFile(*file, graph, options)
                                                    : NamedWeights(options.weights(), graph));
  absl::StatusOr<Topology> topology = AssembleTopology(graph, weights);
  if (!topology.ok()) return At(options.weights(), topology.status());
  topology->gossips = gossips;
  return topology;
}

absl::StatusOr<Topology> TopologyWithout(const Topology& planned, const v1::GraphOptions& options,
                                         const std::vector<v1::Dropout>& dropouts) {
  if (dropouts.empty()) return planned;
  std::set<std::set<int>> lost;
  for (const v1::Dropout& dropout : dropouts)
    lost.emplace(dropout.agents().begin(), dropout.agents().end());
  std::vector<int> sites;
  std::vector<int> left_out;
  std::map<int, int> rank_of;
  for (const int site : planned.sites()) {
    const bool remains = !lost.contains({site});
    if (remains) rank_of[site] = static_cast<int>(sites.size());
    (remains ? sites : left_out).push_back(site);
  }
  if (sites.empty()) return BadInput("no agent remains");
  std::set<Edge> dead;
  for (const std::set<int>& ends : lost) {
    if (ends.size() == 2 && rank_of.contains(*ends.begin()) && rank_of.contains(*ends.rbegin()))
      dead.emplace(rank_of[*ends.begin()], rank_of[*ends.rbegin()]);
  }
  std::vector<Edge> edges;
  for (const auto& [from, to] : planned.edges) {
    const auto i = rank_of.find(planned.agents[from].id());
    const auto j = rank_of.find(planned.agents[to].id());
    if (i != rank_of.end() && j != rank_of.end() && !dead.contains({i->second, j->second}))
      edges.emplace_back(i->second, j->second);
  }
  const int agents = static_cast<int>(sites.size());
  if (options.topology() == "auto") edges = AutomaticEdges(agents, planned.gossips, dead);
  const Graph graph(agents, edges);
  RETURN_IF_ERROR(CheckConnected(graph, sites));
  ASSIGN_OR_RETURN(Topology topology,
                   AssembleTopology(graph, NamedWeights(options.weights(), graph)));
  topology.NameSites(sites);
  for (v1::Neighbourhood& agent : topology.agents)
    agent.mutable_left_out()->Add(left_out.begin(), left_out.end());
  return topology;
}

}  // namespace dgdmax
