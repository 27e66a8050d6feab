#include "agent/collectives/pass.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "agent/links/key_agreement.h"
#include "tests/support/agents.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

absl::Status JoinLetters(std::string& own, const std::string& child) {
  std::ranges::sort(own += child);
  return absl::OkStatus();
}

class SharedPass : public testing::TestWithParam<bool> {
 protected:
  static absl::Status OnGrid(const std::function<absl::Status(Network&)>& agent) {
    return RunAgents(NamedTopology("grid", 6), [&](Network& network) {
      if (GetParam()) RETURN_IF_ERROR(AgreeOnMasks("test", nullptr, network));
      return agent(network);
    });
  }
};

TEST_P(SharedPass, CarriesSumsFlagsAndMessagesAtOnce) {
  EXPECT_OK(OnGrid([](Network& network) -> absl::Status {
    const double i = network.rank();
    std::vector<double> alone = {0.1 * i, 1 / (i + 3)}, together = alone;
    RETURN_IF_ERROR(network.Sum(Purpose::kGradient, alone));
    const int64_t before = network.passes();
    network.traffic() = {};
    double count = 1, veto = 0;
    std::vector<double> flags = {0, i == 4 ? 1.0 : 0.0, 1};
    std::string name = absl::StrCat(i);
    Pass pass(network);
    pass.Veto(Purpose::kReadiness, veto);
    pass.Sum(Purpose::kGradient, together);
    pass.Merge(Purpose::kWarnings, name, JoinLetters);
    pass.Any(Purpose::kFirstHeader, flags);
    pass.Sum(Purpose::kRowCounts, count);
    RETURN_IF_ERROR(pass.Run());
    EXPECT_EQ(together, alone);
    EXPECT_THAT(flags, ElementsAre(0, 1, 1));
    EXPECT_EQ(absl::StrCat(veto, " ", count, " ", name), "0 6 012345");
    EXPECT_EQ(network.passes(), before + 1);
    return absl::OkStatus();
  }));
}

TEST_P(SharedPass, AVetoCallsOffOnlyWhatFollowsIt) {
  EXPECT_OK(OnGrid([](Network& network) -> absl::Status {
    // Under masks this one needs the widest integers, and so a second pass.
    double earlier = 0x1p1000, later = 1, veto = network.rank() % 3 == 2 ? 1 : 0;
    std::string name = absl::StrCat(network.rank());
    const int64_t before = network.passes();
    Pass pass(network);
    pass.Sum(Purpose::kGradient, earlier);
    pass.Veto(Purpose::kReadiness, veto);
    pass.Sum(Purpose::kRowCounts, later);
    pass.Merge(Purpose::kWarnings, name, JoinLetters);
    RETURN_IF_ERROR(pass.Run());
    EXPECT_THAT((std::array{earlier, veto, later}), ElementsAre(6 * 0x1p1000, 1, 0));
    EXPECT_EQ(name, "0134");
    EXPECT_EQ(network.passes(), before + (GetParam() ? 2 : 1));
    return absl::OkStatus();
  }));
}

TEST_P(SharedPass, AnOverflowLeavesAllInStep) {
  EXPECT_OK(OnGrid([](Network& network) {
    double value = network.rank() == 5 ? HUGE_VAL : 1;
    std::string name = "a";
    Pass pass(network);
    pass.Sum(Purpose::kGradient, value);
    pass.Merge(Purpose::kWarnings, name, JoinLetters);
    EXPECT_TRUE(IsDiverged(pass.Run()));
    value = 1;
    return network.Sum(Purpose::kGradient, value);
  }));
}

TEST_P(SharedPass, AgentsWhosePartsDifferAreOutOfStep) {
  const absl::Status status = OnGrid([](Network& network) {
    double first = 1, second = 1;
    Pass pass(network);
    pass.Sum(Purpose::kGradient, first);
    pass.Sum(network.rank() == 5 ? Purpose::kScores : Purpose::kMeasures, second);
    return pass.Run();
  });
  EXPECT_THAT(std::string(status.message()), HasSubstr("out of step"));
}

INSTANTIATE_TEST_SUITE_P(Masks, SharedPass, testing::Bool());

// A leaf's link, which keeps what is sent and never answers.
struct KeptLinks : Links {
  void Send(int /*slot*/, uint64_t /*tag*/, const Payload& payload) override {
    sent.push_back(payload);
  }
  absl::Status Receive(int /*slot*/, LinkMessage* /*message*/) override { return Failure("gone"); }
  absl::Status Flush() override { return absl::OkStatus(); }

  std::vector<Payload> sent;
};

v1::Neighbourhood PlaceOfLeaf() {
  const Topology line = NamedTopology("line", 3);
  return *std::ranges::find_if(line.agents, [](auto& place) { return place.children().empty(); });
}

TEST(Pass, NothingLeavesUnlessEveryPartIsAllowed) {
  KeptLinks links;
  Network network(PlaceOfLeaf(), &links, [](Purpose purpose) {
    return purpose == Purpose::kScores ? Failure("not on the list") : absl::OkStatus();
  });
  double first = 1, second = 1;
  std::string name = "a";
  Pass pass(network);
  pass.Merge(Purpose::kWarnings, name, JoinLetters);
  pass.Sum(Purpose::kGradient, first);
  pass.Sum(Purpose::kScores, second);
  EXPECT_EQ(pass.Run(), Failure("not on the list"));
  EXPECT_TRUE(links.sent.empty());
}

// Zeros would leave the total of the other agents for the root to read.
TEST(Pass, AVetoingAgentPutsRandomWordsUnderItsMasks) {
  const auto last_word = [](double veto, const std::vector<Purpose>& expected) {
    KeptLinks links;
    std::vector<Purpose> announced;
    Network network(PlaceOfLeaf(), &links, [&](Purpose purpose) {
      announced.push_back(purpose);
      return absl::OkStatus();
    });
    network.UseMasks(Masks());
    double term = 0;
    Pass pass(network);
    pass.Veto(Purpose::kReadiness, veto);
    pass.Sum(Purpose::kRowCounts, term);
    EXPECT_EQ(pass.Run(), Failure("gone"));
    EXPECT_EQ(announced, expected);
    return std::bit_cast<uint64_t>(links.sent.at(0).numbers().back());
  };
  EXPECT_EQ(last_word(0, {Purpose::kReadiness, Purpose::kRowCounts}), 0);
  EXPECT_NE(last_word(1, {Purpose::kReadiness}), last_word(1, {Purpose::kReadiness}));
}

}  // namespace
}  // namespace dgdmax
