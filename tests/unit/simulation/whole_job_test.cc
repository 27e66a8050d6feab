// What a job waits for on relayed links, in simulated time.

#include "common/log.h"
#include "tests/unit/simulation/simulation.h"

namespace dgdmax {
namespace {

class WholeJob : public testing::Test {
 protected:
  WholeJob() { SetLogLevel(LogLevel::kOff); }

  // A masked glm on a relayed star.
  SimulatedEnding Run(Schedule& schedule, std::vector<std::string> keys = {}, int features = 3) {
    keys.insert(keys.begin(), {"relay=true", "topology=auto", "secure_aggregation=true",
                               "min_cell=4", "problem=glm", "check_every=1"});
    SimulatedEnding ending = Simulate(keys, WriteSiteFiles(folder_, features), &schedule);
    EXPECT_OK(ending.error);
    return ending;
  }

  const TemporaryFolder folder_;
};

TEST_F(WholeJob, TakesFourDelaysForEachPassAndFewMore) {
  for (const char* key : {"dry_run=false", "dry_run=true", "checkpoint_every=1"}) {
    Schedule schedule;
    schedule.latency = 0.02;
    const SimulatedEnding ending = Run(schedule, {key});
    const double others = ending.total_seconds / schedule.latency - 4 * ending.total_passes;
    EXPECT_GT(others, 0) << key;
    EXPECT_LT(others, 15) << key;
  }
}

TEST_F(WholeJob, CountsThePassesOfEveryIncarnation) {
  Schedule calm;
  // An attempt that resumes may have to check its first round again.
  const int64_t passes = Run(calm).total_passes + 2;
  int recovered = 0;
  for (uint64_t seed = 0; seed < 20; ++seed) {
    Schedule schedule(seed, calm.messages());
    const SimulatedEnding ending = Run(schedule);
    // Only a sum of attempts can take more.
    recovered += ending.total_passes > passes ? 1 : 0;
    EXPECT_LE(ending.total_passes, (ending.recoveries + 1) * passes) << seed;
  }
  EXPECT_GE(recovered, 3);
}

TEST_F(WholeJob, GoesOnWithoutTheHubOfItsStar) {
  Schedule calm;
  const SimulatedEnding whole = Run(calm);
  Schedule schedule;
  schedule.Doom({{"agent-0"}}, calm.messages() / 2);
  const SimulatedEnding rest = Run(schedule, {"min_agents=3", "rejoin_wait=10", "start_wait=10"});
  EXPECT_EQ(rest.status, "converged");
  ASSERT_EQ(rest.dropouts.size(), 1);
  EXPECT_EQ(rest.dropouts[0].agents(0), 0);
  EXPECT_NE(rest.model, whole.model);
}

TEST_F(WholeJob, StandingSitesJoinWithinASecondHoweverLongTheyHaveWaited) {
  for (const double seconds : {5.0, 100.0, 1000.0}) {
    Schedule schedule;
    schedule.latency = 0.02;
    schedule.standing_seconds = seconds;
    const SimulatedEnding ending = Run(schedule);
    EXPECT_LT(ending.coordinator_seconds - ending.total_seconds, 1) << seconds;
  }
}

TEST_F(WholeJob, ATunnelThatWaitsBehindOthersOnAThinLineIsNotSilent) {
  // The hub's three tunnels take twice the heartbeat timeout to bring their matrices.
  Schedule thin;
  thin.long_message_seconds = 2;
  const SimulatedEnding ending = Run(thin, {"loss=squared"}, /*features=*/30);
  EXPECT_EQ(ending.recoveries, 0);
  EXPECT_GT(ending.total_seconds, 6);
}

}  // namespace
}  // namespace dgdmax
