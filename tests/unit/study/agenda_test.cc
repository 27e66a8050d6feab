#include "agent/study/agenda.h"

#include <gmock/gmock.h>

#include "agent/links/key_agreement.h"
#include "tests/support/agents.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

class AgendaOfFour : public testing::TestWithParam<bool> {
 protected:
  static absl::Status AtEach(const std::function<absl::Status(Agenda&, int rank)>& agent) {
    return RunAgents(NamedTopology("line", 4), [&](Network& network) {
      if (GetParam()) RETURN_IF_ERROR(AgreeOnMasks("test", nullptr, network));
      Agenda agenda(network);
      return agent(agenda, network.rank());
    });
  }
};

TEST_P(AgendaOfFour, ChainsSharePassesAndDeferrableStepsWaitForOne) {
  EXPECT_OK(AtEach([](Agenda& agenda, int rank) -> absl::Status {
    const int64_t before = agenda.network().passes();
    double twice = 0, deferred = 0;
    int64_t largest = 0;
    agenda.Sum(Purpose::kRowCounts, {1}, [&](ConstSpan once) {
      agenda.Sum(Purpose::kRowCounts, {once[0]}, [&](ConstSpan sum) { twice = sum[0]; });
    });
    // The largest last digit is not that of the largest number.
    const int64_t own[] = {511, 3 * 512 + 7, 3 * 512 + 9, 2 * 512 + 400};
    agenda.Largest(Purpose::kLargestIndex, own[rank], 5000, [&](int64_t most) {
      largest = most;
      agenda.Check(absl::OkStatus());
      agenda.DeferrableSum(Purpose::kTestRows, {1}, [&](ConstSpan sum) { deferred = sum[0]; });
    });
    RETURN_IF_ERROR(agenda.Complete());
    EXPECT_EQ(absl::StrCat(twice, " ", largest, " ", deferred), "16 1545 0");
    EXPECT_EQ(agenda.network().passes(), before + 2);
    RETURN_IF_ERROR(agenda.Finish());
    EXPECT_EQ(deferred, 4);
    return absl::OkStatus();
  }));
}

TEST_P(AgendaOfFour, TheLowestOrderReportsAndNothingLaterIsCalled) {
  const absl::Status status = AtEach([](Agenda& agenda, int rank) {
    agenda.Check(rank > 0 ? BadInput("rank ", rank) : absl::OkStatus(), rank == 1 ? 9 : 5);
    agenda.Check(BadInput("a later check"));
    agenda.AfterChecks([] { ADD_FAILURE() << "it passed the barrier"; });
    return agenda.Complete();
  });
  EXPECT_EQ(status, BadInput("rank 2"));
}

TEST_P(AgendaOfFour, AnEarlierChainsErrorWinsThoughItIsFoundLater) {
  const absl::Status status = AtEach([](Agenda& agenda, int rank) {
    agenda.Sum(Purpose::kRowCounts, {1}, [&](ConstSpan) {
      agenda.Sum(Purpose::kRowCounts, {1}, [&](ConstSpan sum) {
        agenda.Check(rank == 3 ? BadInput("the total is ", sum[0]) : absl::OkStatus());
      });
    });
    agenda.Check(rank == 0 ? BadInput("found at once") : absl::OkStatus());
    return agenda.Finish();
  });
  EXPECT_EQ(status, BadInput("the total is 4"));
}

INSTANTIATE_TEST_SUITE_P(Masks, AgendaOfFour, testing::Bool());

}  // namespace
}  // namespace dgdmax
