#include "agent/collectives/network.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <vector>

#include "common/base/counts.h"
#include "tests/support/agents.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST(Network, CountsFromAFaultyNeighbourStayInRange) {
  EXPECT_EQ(ToCount(32561), 32561);
  EXPECT_EQ(ToCount(-1e300), 0);
  EXPECT_EQ(ToCount(1e300), int64_t{1} << 62);
}

TEST(Network, MixesByRowsAndByColumnsOfW) {
  // Each agent keeps half, and takes half from the next one around a ring.
  Topology ring = NamedTopology("ring", 3);
  for (v1::Neighbourhood& place : ring.agents) {
    place.set_self_weight(0.5);
    for (v1::Neighbour& neighbour : *place.mutable_neighbours()) {
      const bool next = neighbour.id() == (place.id() + 1) % 3;
      neighbour.set_weight(next ? 0.5 : 0);
      neighbour.set_transposed_weight(next ? 0 : 0.5);
    }
  }
  std::vector<double> x = {2, 4, 8}, shift = {1, 1, 1};
  const double y[] = {2, 4, 16};
  ASSERT_OK(RunAgents(ring, [&](Network& network) {
    const int i = network.rank();
    return network.MixAndShift(Purpose::kIterates, std::vector{x[i], y[i]}, x[i], 2, shift[i]);
  }));
  EXPECT_THAT(x, ElementsAre(3, 6, 5));
  // (W - I) y = (1, 6, -7), and its product with W' - I is (-4, -2.5, 6.5).
  EXPECT_THAT(shift, ElementsAre(-7, -4, 14));
}

TEST(Network, TreePassesReachEveryAgent) {
  for (const char* graph : {"line", "star", "grid"}) {
    EXPECT_OK(RunAgents(NamedTopology(graph, 9), [](Network& network) -> absl::Status {
      double sum = network.rank(), largest = network.rank(), told = network.is_root() ? 7 : 0;
      RETURN_IF_ERROR(network.Sum(Purpose::kGradient, sum));
      RETURN_IF_ERROR(network.Max(Purpose::kCurvature, largest));
      RETURN_IF_ERROR(network.Broadcast(Purpose::kTrialPoint, told));
      ASSIGN_OR_RETURN(const std::string merged,
                       network.Merge(Purpose::kWarnings, absl::StrCat(network.rank()),
                                     [](auto& own, auto& child) {
                                       std::ranges::sort(own += child);
                                       return absl::OkStatus();
                                     }));
      EXPECT_EQ(absl::StrCat(sum, " ", largest, " ", told, " ", merged), "36 8 7 012345678");
      return absl::OkStatus();
    }));
  }
}

TEST(Network, AnOverflowReachesAllAndLeavesThemInStep) {
  Topology grid = NamedTopology("grid", 6);
  grid.NameSites({10, 11, 12, 13, 14, 15});
  for (int culprit = 0; culprit < grid.size(); ++culprit) {
    EXPECT_OK(RunAgents(grid, [&](Network& network) {
      const bool own = network.rank() == culprit;
      const std::string place = absl::StrCat(" at agent ", 10 + culprit);
      double value = own ? HUGE_VAL : 1;
      EXPECT_EQ(network.Sum(Purpose::kGradient, value), Diverged("a number is not finite", place));
      value = 1;
      EXPECT_EQ(network.SumAtRoot(Purpose::kGradient, value,
                                  own ? Diverged("too far") : absl::OkStatus()),
                network.is_root() ? Diverged("too far", place) : absl::OkStatus());
      value = 1e308;
      EXPECT_EQ(network.Sum(Purpose::kGradient, value),
                Diverged("a sum over the agents overflowed"));
      value = 1;
      EXPECT_OK(network.Sum(Purpose::kGradient, value));
      EXPECT_EQ(value, 6);
      return absl::OkStatus();
    }));
  }
}

TEST(Network, AgentsWhosePurposesDifferAreOutOfStep) {
  const absl::Status status = RunAgents(NamedTopology("line", 2), [](Network& network) {
    double value = 1;
    return network.Sum(network.is_root() ? Purpose::kGradient : Purpose::kScores, value);
  });
  EXPECT_THAT(std::string(status.message()), HasSubstr("out of step"));
}

TEST(Purposes, AreListedInOrderUnderNamesOfTheirOwn) {
  std::set<std::string> names;
  for (const PurposeFacts& facts : kPurposes) {
    EXPECT_EQ(&FactsOf(facts.purpose), &facts) << facts.name;
    EXPECT_TRUE(names.insert(facts.name).second) << facts.name;
  }
}

std::string ErrorWhenAgentOne(const std::function<absl::Status(Network&)>& misbehaves) {
  absl::Status seen;
  RunAgents(NamedTopology("line", 2), [&](Network& network) {
    if (network.rank() == 1) {
      misbehaves(network).IgnoreError();
      return absl::OkStatus();
    }
    std::vector<double> values(2);
    return seen = network.Mix(Purpose::kIterates, values, values);
  }).IgnoreError();
  return std::string(seen.message());
}

TEST(Network, NamesANeighbourWhoseMessageIsWrong) {
  std::vector<double> values(3);
  EXPECT_THAT(ErrorWhenAgentOne([&](Network& network) {
                return network.Mix(Purpose::kIterates, values, values);
              }),
              HasSubstr("agent 1 sent 24 bytes where 16 were due"));
  values = {0, NAN};
  EXPECT_THAT(ErrorWhenAgentOne([&](Network& network) {
                return network.Mix(Purpose::kIterates, values, values);
              }),
              HasSubstr("agent 1 sent a number that is not finite"));
  values = {0, 0};
  EXPECT_THAT(ErrorWhenAgentOne([&](Network& network) {
                return network.is_root() ? network.Broadcast(Purpose::kTrialPoint, values)
                                         : network.SumAtRoot(Purpose::kGradient, values);
              }),
              HasSubstr("agent 1 is out of step"));
}

}  // namespace
}  // namespace dgdmax
