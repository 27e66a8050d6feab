#include "coordinator/graph/topology.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "coordinator/graph/graph.h"
#include "proto/job.pb.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using Edges = std::vector<std::pair<int, int>>;
using std::numbers::pi;

absl::StatusOr<Topology> TopologyOf(const std::string& graph, int agents = 0,
                                    const std::string& weights = "laplacian", uint64_t seed = 0) {
  v1::GraphOptions options;
  options.set_topology(graph);
  options.set_weights(weights);
  if (agents > 0) options.set_agents(agents);
  return BuildTopology(options, seed);
}

int TreeDepth(const Topology& topology) {
  int deepest = 0;
  for (int i = 0; i < topology.size(); ++i) {
    int depth = 0;
    for (int at = i; at != topology.root; at = topology.agents[at].parent()) ++depth;
    deepest = std::max(deepest, depth);
  }
  return deepest;
}

void ExpectStochasticWithSpanningTree(const Topology& topology) {
  int tree_edges = 0;
  for (const v1::Neighbourhood& agent : topology.agents) {
    double row = agent.self_weight();
    double column = agent.self_weight();
    bool parent_is_neighbour = false;
    for (const v1::Neighbour& neighbour : agent.neighbours()) {
      row += neighbour.weight();
      column += neighbour.transposed_weight();
      parent_is_neighbour |= neighbour.id() == agent.parent();
    }
    EXPECT_NEAR(row, 1, 1e-14);
    EXPECT_NEAR(column, 1, 1e-14);
    EXPECT_EQ(parent_is_neighbour, agent.id() != topology.root);
    for (const int child : agent.children()) EXPECT_EQ(topology.agents[child].parent(), agent.id());
    tree_edges += agent.children_size();
  }
  EXPECT_EQ(tree_edges, topology.size() - 1);
  EXPECT_LT(topology.spectrum().rho(), 1);
}

TEST(Topology, AStrayIdIsCountedWithAllTheComponentsThatItMakes) {
  EXPECT_TRUE(IsBadInput(CheckConnected(Graph(10000, {{0, 1}, {1, 9999}}), {}),
                         "its 9998 components are {0, 1, 9999}, {2}, {3}"));
}

TEST(Topology, EveryKindAndSizeMeetsThePapersAssumption) {
  const std::vector<std::string> names = {"ring",     "line",        "star", "grid",
                                          "complete", "erdos-renyi", "auto"};
  for (const std::string& name : names) {
    for (const char* weights : {"laplacian", "metropolis"}) {
      for (const int agents : {1, 2, 3, 4, 7, 20, 61}) {
        SCOPED_TRACE(absl::StrCat(name, " ", weights, " ", agents));
        const absl::StatusOr<Topology> topology = TopologyOf(name, agents, weights);
        ASSERT_OK(topology);
        EXPECT_EQ(topology->size(), agents);
        ExpectStochasticWithSpanningTree(*topology);
      }
    }
  }
}

TEST(Topology, NamedGraphsHaveTheirEdges) {
  EXPECT_EQ(TopologyOf("ring")->edges, (Edges{{0, 1}, {0, 3}, {1, 2}, {2, 3}}));
  EXPECT_EQ(TopologyOf("ring", 2)->edges, (Edges{{0, 1}}));
  EXPECT_EQ(TopologyOf("star", 3)->edges, (Edges{{0, 1}, {0, 2}}));
  EXPECT_EQ(TopologyOf("grid", 5)->edges, (Edges{{0, 1}, {0, 3}, {1, 2}, {1, 4}, {3, 4}}));
  EXPECT_EQ(TopologyOf("complete", 9)->edges.size(), 36);
  EXPECT_TRUE(IsBadInput(TopologyOf("complete", 10000).status(), "limit of 2000000 edges"));
}

TEST(Topology, TheSeedFixesARandomGraph) {
  const auto draw = [](uint64_t seed) {
    return TopologyOf("erdos-renyi", 30, "laplacian", seed)->edges;
  };
  EXPECT_EQ(draw(1), draw(1));
  EXPECT_NE(draw(1), draw(2));
}

TEST(Topology, OneAgentMixesWithItself) {
  const Topology topology = *TopologyOf("ring", 1);
  EXPECT_EQ(topology.agents[0].self_weight(), 1);
  EXPECT_EQ(topology.spectrum().rho(), 0);
  EXPECT_EQ(topology.spectrum().gap_norm(), 0);
  EXPECT_EQ(topology.spectrum().lambda_min(), 1);
}

TEST(Topology, TheTreeHangsFromACentre) {
  EXPECT_EQ(TreeDepth(*TopologyOf("line", 101)), 50);
  EXPECT_EQ(TreeDepth(*TopologyOf("grid", 81)), 8);
  EXPECT_EQ(TreeDepth(*TopologyOf("star", 50)), 1);
}

// The automatic graph, without the sites and links of `lost`.
absl::StatusOr<Topology> AutomaticWithout(int agents, bool gossips,
                                          const std::vector<std::vector<int>>& lost = {}) {
  v1::GraphOptions options;
  options.set_topology("auto");
  options.set_agents(agents);
  std::vector<v1::Dropout> dropouts;
  for (const auto& ids : lost)
    dropouts.emplace_back().mutable_agents()->Add(ids.begin(), ids.end());
  return TopologyWithout(*BuildTopology(options, /*seed=*/0, gossips), options, dropouts);
}

TEST(AutomaticGraph, IsAStarWhoseHubIsTheRootUnlessTheMethodGossips) {
  const Topology star = *AutomaticWithout(20, /*gossips=*/false);
  EXPECT_EQ(star.edges, TopologyOf("star", 20)->edges);
  EXPECT_EQ(star.agents[star.root].children_size(), 19);
  for (const int agents : {1, 2, 3, 8, 20, 100, 1000}) {
    const Topology mixer = *AutomaticWithout(agents, /*gossips=*/true);
    ExpectStochasticWithSpanningTree(mixer);
    EXPECT_LT(mixer.spectrum().rho(), 0.9) << agents;
    EXPECT_LE(mixer.agents[0].neighbours_size(), 2 * std::ceil(std::log2(agents)));
  }
}

TEST(AutomaticGraph, FindsAnotherHubAndAvoidsDeadLinks) {
  const Topology without_hub = *AutomaticWithout(5, /*gossips=*/false, {{0}});
  EXPECT_EQ(without_hub.root_site(), 1);
  EXPECT_EQ(without_hub.agents[without_hub.root].children_size(), 3);
  EXPECT_EQ(AutomaticWithout(5, /*gossips=*/false, {{0}, {1, 4}})->root_site(), 2);
  // Every agent has a dead link, so no star is left.
  EXPECT_EQ(AutomaticWithout(4, /*gossips=*/false, {{0, 1}, {2, 3}})->edges,
            (Edges{{0, 2}, {0, 3}, {1, 2}}));
  EXPECT_EQ(AutomaticWithout(4, /*gossips=*/true, {{0}, {1, 3}})->edges, (Edges{{0, 1}, {1, 2}}));
  EXPECT_TRUE(
      IsBadInput(AutomaticWithout(3, /*gossips=*/false, {{0, 2}, {1, 2}}).status(), "{0, 1}, {2}"));
}

// Agent 1 is a neighbour of agent 0 in every graph that this is used on.
void ExpectLaplacianSpectrum(const std::string& name, int agents, double second, double largest) {
  SCOPED_TRACE(absl::StrCat(name, " ", agents));
  const Topology topology = *TopologyOf(name, agents);
  EXPECT_NEAR(0.8 / topology.agents[0].neighbours(0).weight() / largest, 1, 1e-13);
  EXPECT_NEAR(topology.spectrum().rho(), 1 - 0.8 * second / largest, 1e-13);
  EXPECT_NEAR(topology.spectrum().lambda_second(), 1 - 0.8 * second / largest, 1e-13);
  EXPECT_NEAR(topology.spectrum().lambda_min(), 0.2, 1e-13);
  EXPECT_NEAR(topology.spectrum().gap_norm(), 0.8, 1e-13);
}

TEST(Spectrum, MatchesClosedFormsUpToTheAgentLimit) {
  const auto wave = [](double angle) { return 2 - 2 * std::cos(angle); };
  for (const int m : {3, 20, 999, 10000}) {
    ExpectLaplacianSpectrum("ring", m, wave(2 * pi / m), wave(pi * (m - m % 2) / m));
    ExpectLaplacianSpectrum("star", m, 1, m);
  }
  for (const int m : {2, 5, 1000, 3001}) {
    ExpectLaplacianSpectrum("line", m, wave(pi / m), wave(pi * (m - 1) / m));
  }
  ExpectLaplacianSpectrum("grid", 10000, wave(pi / 100), 2 * wave(pi * 99 / 100));
  ExpectLaplacianSpectrum("complete", 200, 200, 200);
}

TEST(Spectrum, OfANonSymmetricCirculant) {
  constexpr int kSize = 9;
  std::string text;
  for (int i = 0; i < kSize; ++i) {
    for (int j = 0; j < kSize; ++j) {
      const int ahead = (j - i + kSize) % kSize;
      text += ahead == 0 ? "0.5 " : ahead == 1 ? "0.4 " : ahead == kSize - 1 ? "0.1 " : "0 ";
    }
    text += "\n";
  }
  const auto eigenvalue = [](int k) {
    const double angle = 2 * pi * k / kSize;
    return 0.5 + std::polar(0.4, angle) + std::polar(0.1, -angle);
  };
  const TemporaryFolder folder;
  const absl::StatusOr<Topology> topology = TopologyOf("ring", 0, folder.Write("w", text));
  ASSERT_OK(topology);
  EXPECT_FALSE(topology->spectrum().symmetric());
  EXPECT_NEAR(topology->spectrum().rho(), std::abs(eigenvalue(1)), 1e-13);
  EXPECT_NEAR(topology->spectrum().gap_norm(), std::abs(eigenvalue(4) - 1.0), 1e-13);
  EXPECT_NEAR(topology->spectrum().lambda_second(), eigenvalue(1).real(), 1e-13);
  EXPECT_NEAR(topology->spectrum().lambda_min(), eigenvalue(4).real(), 1e-13);
  EXPECT_EQ(topology->agents[0].neighbours(0).weight(), 0.4);
  EXPECT_EQ(topology->agents[0].neighbours(0).transposed_weight(), 0.1);
}

TEST(EdgeList, IsReadHoweverItWasSaved) {
  using std::string_literals::operator""s;
  const TemporaryFolder folder;
  for (const std::string& text :
       {"0 1\n1 2"s, "\xef\xbb\xbf# sites\r\n0\t1\r\n\r\n2 1 # last\r\n"s, "0 1\r1 2\r"s,
        "Source,Target\n0,1\n1,0\n1,2\n"s, "0 1 {}\n1 2 {}\n"s, "0.0e+00 1.0e+00\n1 2\n"s,
        "\xff\xfe"s + "0\0 \0"s + "1\0\n\0"s + "1\0 \0"s + "2\0"s}) {
    const absl::StatusOr<Topology> topology = TopologyOf(folder.Write("g", text));
    ASSERT_OK(topology);
    EXPECT_EQ(topology->edges, (Edges{{0, 1}, {1, 2}})) << text;
  }
}

TEST(EdgeList, ErrorsGiveThePlaceAndTheCause) {
  const TemporaryFolder folder;
  for (const auto& [text, error] : std::vector<std::pair<std::string, std::string>>{
           {"0 1\r\n1 x\r\n", "g:2: 'x' is not an agent id"},
           {"0 -1", "g:1: '-1' is not an agent id"},
           {"0 1.5", "g:1: '1.5' is not an agent id"},
           {"\n0 4000000000", "g:2: the agent id '4000000000' is past the limit"},
           {"0 1\n1 1", "g:2: a self-loop"},
           {"0 1 0.5", "g:1: an edge is two agent ids"},
           {"# nothing", "g: the file has no edges"},
           {"0 1\n3 2\n2 4", "disconnected; its 2 components are {0, 1}, {2, 3, 4}"},
           {"1 2\n2 3", "{0}, {1, 2, 3} (agent ids count from 0)"}}) {
    EXPECT_TRUE(IsBadInput(TopologyOf(folder.Write("g", text)).status(), error));
  }
  EXPECT_TRUE(IsBadInput(TopologyOf(folder.Write("g", "0 1"), 3).status(), "the job has 3"));
  EXPECT_TRUE(IsBadInput(TopologyOf("rnig").status(), "neither a file nor one of ring"));
}

TEST(WeightsFile, MustMeetThePapersAssumption) {
  const TemporaryFolder folder;
  for (const auto& [text, error] : std::vector<std::pair<std::string, std::string>>{
           {"0.5 0.5\n0.5 0.6", "row of agent 1 sums to 1.1"},
           {"0.5 0.5\n0.4 0.6", "column of agent 0 sums to 0.9"},
           {"1 0\n0 1", "must be below 1"},
           {"0 1\n1 0", "must be below 1"},
           {"0.5 0.5\n0.5 nan", "w:2: 'nan' is not a finite number"},
           {"0.5 0.5\n1", "w:2: this row has 1 weights"},
           {"0.5 0.5", "it is 1 by 2"},
           {"", "no weights"},
           {"#\n.5 .25 .25\n.25 .5 .25\n.25 .25 .5", "w:2: agent 0 gives agent 2"}}) {
    EXPECT_TRUE(IsBadInput(TopologyOf("line", 0, folder.Write("w", text)).status(), error));
  }
  EXPECT_TRUE(IsBadInput(TopologyOf("line", 3, folder.Write("w", "1")).status(), "W has 1 rows"));
}

}  // namespace
}  // namespace dgdmax
