#include <gmock/gmock.h>

#include "proto/control.pb.h"
#include "tests/unit/simulation/simulation.h"

namespace dgdmax {
namespace {

TEST(RoundLimit, AnAgentGoesNoFurtherThanTheTaskSays) {
  const TemporaryFolder folder;
  Schedule schedule;
  schedule.tap = [](const std::string& sender, StreamId /*stream*/, uint64_t /*tag*/,
                    const Payload& payload) {
    v1::CoordinatorMessage order;
    if (sender != "coordinator" || !payload.ParseInto(&order) || !order.has_grant_round()) return;
    // The simulated jobs have 42 rounds, and both numbers take one byte.
    order.set_grant_round(43);
    EXPECT_TRUE(order.SerializeToArray(payload.data(), static_cast<int>(payload.size())));
  };
  const SimulatedEnding ending = Simulate({}, WriteSiteFiles(folder, 3), &schedule);
  EXPECT_THAT(std::string(ending.error.message()),
              ::testing::HasSubstr("past the job's --max-rounds"));
}

}  // namespace
}  // namespace dgdmax
