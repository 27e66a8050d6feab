// DGDMAX_SCHEDULES and DGDMAX_FIRST_SCHEDULE choose the seeds of the fault schedules.

#include "tests/unit/simulation/simulation.h"

#include <cstdlib>
#include <filesystem>
#include <set>

#include "absl/strings/str_join.h"
#include "common/log.h"
#include "common/model_file.h"
#include "common/tls/credentials.h"
#include "proto/control.pb.h"
#include "tests/unit/simulation/certificate.h"

namespace dgdmax {
namespace {

int64_t FromEnvironment(const char* name, int64_t otherwise) {
  const char* text = std::getenv(name);
  return text == nullptr ? otherwise : std::atoll(text);
}

TEST(Simulation, EveryScheduleEndsLikeTheUndisturbedRun) {
  // Thousands of synced checkpoints are quick only in memory.
  if (std::filesystem::is_directory("/dev/shm")) setenv("TMPDIR", "/dev/shm", /*replace=*/1);
  const int64_t first = FromEnvironment("DGDMAX_FIRST_SCHEDULE", 0);
  const int64_t count = FromEnvironment("DGDMAX_SCHEDULES", 400);
  SetLogLevel(count == 1 ? LogLevel::kInfo : LogLevel::kOff);
  const TemporaryFolder folder;
  const std::vector<std::string> files = WriteSiteFiles(folder, /*features=*/3);
  const std::vector<std::vector<std::string>> jobs = {
      {},
      {"dual=shared", "topology=star", "l1=0.01"},
      {"dual=shared", "eta_x=0.01", "eta_lambda=0.1", "topology=complete"},
      {"method=gdmax-qn", "topology=line"},
      {"problem=group-dro", "start=random"},
      {"problem=auc", "method=gt-gda", "eta_x=0.005", "eta_y=0.01"},
      {"secure_aggregation=true", "min_cell=4", "topology=star"},
      {"secure_aggregation=true", "min_cell=4", "problem=group-dro", "method=gdmax"},
      {"method=gdmax-newton", "robustness=10", "l1=0.01", "tol=1e-10"},
      {"method=auto", "secure_aggregation=true", "min_cell=4", "start=normal", "robustness=1000"},
      {"metric=matrix", "topology=line"},
      {"method=dream", "mixing_rounds=1", "batch_size=3"},
      {"problem=glm", "loss=softmax", "covariance=sandwich", "folds=2"},
      {"relay=true", "topology=complete"},
      {"relay=true", "secure_aggregation=true", "min_cell=4"},
      {"relay=true", "secure_aggregation=true", "min_cell=4", "problem=glm", "topology=auto"},
  };
  std::vector<SimulatedEnding> expected;
  std::vector<int64_t> messages;
  for (const auto& job : jobs) {
    Schedule calm;
    expected.push_back(Simulate(job, files, &calm));
    messages.push_back(calm.messages());
    ASSERT_OK(expected.back().error);
    ASSERT_NE(expected.back().model, "");
  }
  int64_t faults = 0;
  for (int64_t seed = first; seed < first + count; ++seed) {
    SCOPED_TRACE(absl::StrCat("DGDMAX_FIRST_SCHEDULE=", seed, " DGDMAX_SCHEDULES=1"));
    const size_t job = seed % jobs.size();
    Schedule schedule(seed, messages[job]);
    const SimulatedEnding ending = Simulate(jobs[job], files, &schedule);
    ASSERT_OK(ending.error);
    ASSERT_EQ(ending.model, expected[job].model);
    ASSERT_EQ(ending.checks, expected[job].checks);
    faults += schedule.faults_struck();
  }
  EXPECT_GE(faults, count);
  std::printf("%ld schedules with %ld faults\n", count, faults);
}

TEST(Simulation, AfterLossesEveryRunEndsAtAStationaryPointOfTheSitesThatRemain) {
  if (std::filesystem::is_directory("/dev/shm")) setenv("TMPDIR", "/dev/shm", /*replace=*/1);
  const int64_t first = FromEnvironment("DGDMAX_FIRST_SCHEDULE", 0);
  const int64_t count = (FromEnvironment("DGDMAX_SCHEDULES", 400) + 3) / 4;
  SetLogLevel(count == 1 ? LogLevel::kInfo : LogLevel::kOff);
  const TemporaryFolder folder;
  const std::vector<std::string> files = WriteSiteFiles(folder, /*features=*/3);
  std::vector<std::vector<std::string>> jobs = {
      {"min_agents=2"},
      {"min_agents=2", "method=gdmax-qn"},
      {"min_agents=2", "method=gdmax-newton", "weights=metropolis"},
      {"min_agents=2", "dual=shared"},
      {"min_agents=3", "secure_aggregation=true", "min_cell=4"},
      {"min_agents=2", "topology=auto"},
      {"min_agents=2", "topology=auto", "method=gdmax-qn"}};
  std::vector<int64_t> messages;
  for (auto& job : jobs) {
    job.insert(job.begin(), {"topology=complete", "reroute=true", "max_rounds=5000",
                             "rejoin_wait=40", "start_wait=40"});
    Schedule calm;
    ASSERT_OK(Simulate(job, files, &calm).error);
    messages.push_back(calm.messages());
  }
  // A sound link fails once before and once after the wait for a dead one.
  constexpr int64_t kTwoFailuresFarApart = 1823;
  std::set<int64_t> seeds;
  for (int64_t seed = first; seed < first + count; ++seed) seeds.insert(seed);
  // A schedule that is replayed for its log runs alone.
  if (count > 1) seeds.insert(kTwoFailuresFarApart);
  std::map<int, int64_t> losses_by_size;
  for (const int64_t seed : seeds) {
    SCOPED_TRACE(absl::StrCat("DGDMAX_FIRST_SCHEDULE=", seed, " DGDMAX_SCHEDULES=1"));
    const size_t job = seed % jobs.size();
    Schedule schedule(seed, messages[job]);
    const auto agent = [&, start = schedule.random().Below(4)](int step) {
      return AgentName((start + step) % 4);
    };
    const std::set<std::set<std::string>> dooms[] = {{{agent(0)}},
                                                     {{agent(0), agent(1)}},
                                                     {{agent(0), agent(1)}, {agent(0), agent(2)}},
                                                     {{agent(0)}, {agent(1), agent(2)}},
                                                     {{agent(0)}, {agent(1)}}};
    schedule.Doom(dooms[schedule.random().Below(job == 4 ? 4 : 5)], messages[job]);
    const SimulatedEnding ending = Simulate(jobs[job], files, &schedule);
    // A coordinator that dies after writing the model keeps it, if a site then stays away.
    if (!std::string(ending.error.message()).ends_with("the run's finished model stays")) {
      ASSERT_OK(ending.error);
      ASSERT_EQ(ending.status, "converged");
    }
    std::vector<std::string> remaining = files;
    for (const v1::Dropout& dropout : ending.dropouts) {
      std::set<std::string> parties;
      for (const int id : dropout.agents()) parties.insert(AgentName(id));
      ASSERT_TRUE(schedule.IsDoomed(parties)) << dropout.ShortDebugString();
      if (parties.size() == 1) std::erase(remaining, files[dropout.agents(0)]);
      ++losses_by_size[dropout.agents_size()];
    }
    const v1::Model model = ParseModel(ending.model).value();
    ASSERT_LE(CertifiedStationarity(model, remaining), 1.001e-6);
    if (remaining.size() < files.size()) {
      ASSERT_GT(CertifiedStationarity(model, files), 1e-4);
    }
  }
  EXPECT_GE(std::min(losses_by_size[1], losses_by_size[2]), count / 4);
  std::printf("%ld schedules lost %ld sites and %ld links\n", std::ssize(seeds), losses_by_size[1],
              losses_by_size[2]);
}

TEST(Simulation, ASitesIdNeedNotBeItsRank) {
  SetLogLevel(LogLevel::kOff);
  const TemporaryFolder folder;
  const std::vector<std::string> files = WriteSiteFiles(folder, /*features=*/3);
  const std::vector<int> sites = {2, 5, 6, 40};
  for (const char* key : {"dual=shared", "problem=group-dro", "holdout=0.3"}) {
    Schedule calm;
    const SimulatedEnding by_rank = Simulate({key}, files, &calm);
    Schedule faulty(/*seed=*/1, calm.messages());
    const SimulatedEnding named = Simulate({key}, files, &faulty, sites);
    ASSERT_OK(named.error);
    // The rows that a site holds out belong to the site.
    EXPECT_EQ(named.model == by_rank.model, !std::string(key).starts_with("holdout")) << key;
  }
  std::vector<std::string> one_bad = files;
  one_bad[1] = folder.Write("bad", "1 1:x\n");
  Schedule calm;
  EXPECT_TRUE(IsBadInput(Simulate({}, one_bad, &calm, sites).error, "agent 5: "));
}

// What the parties sent in one undisturbed run on a line of agents.
struct Wiretap {
  Wiretap(const std::string& dual, int features) {
    const TemporaryFolder folder;
    Schedule schedule;
    schedule.tap = [this](const std::string& party, StreamId stream, uint64_t tag,
                          const Payload& payload) {
      parties[stream].insert(party);
      bytes[stream].append(payload.bytes());
      if (tag % 16 == 1)
        exchanged.insert(exchanged.end(), payload.numbers().begin(), payload.numbers().end());
      if (v1::AgentMessage message;
          tag == 0 && party != "coordinator" && payload.ParseInto(&message)) {
        if (message.has_check()) longest_check = std::max(longest_check, payload.size());
        if (message.outcome().has_model()) first_weight = message.outcome().model().weights(0);
      }
    };
    EXPECT_OK(
        Simulate({"topology=line", "dual=" + dual}, WriteSiteFiles(folder, features), &schedule)
            .error);
  }

  bool CoordinatorSaw(double value) const {
    const std::string pattern(reinterpret_cast<const char*>(&value), sizeof value);
    return std::ranges::any_of(bytes, [&](const auto& stream) {
      return parties.at(stream.first).contains("coordinator") &&
             stream.second.find(pattern) != std::string::npos;
    });
  }

  std::map<StreamId, std::set<std::string>> parties;
  std::map<StreamId, std::string> bytes;
  // Every entry of the agents' x, v, y and multipliers.
  std::vector<double> exchanged;
  size_t longest_check = 0;
  double first_weight = 0;
};

TEST(Privacy, AgentsTalkAlongEdgesOnly) {
  std::set<std::string> pairs;
  for (const auto& [stream, parties] : Wiretap("local", 3).parties) {
    if (parties.size() == 2 && !parties.contains("coordinator"))
      pairs.insert(absl::StrJoin(parties, " "));
  }
  EXPECT_EQ(absl::StrJoin(pairs, ", "), "agent-0 agent-1, agent-1 agent-2, agent-2 agent-3");
}

TEST(Privacy, CoordinatorGetsTheAverageModelAndNoAgentsOwnNumber) {
  for (const char* dual : {"local", "shared"}) {
    const Wiretap wiretap(dual, 3);
    ASSERT_GT(wiretap.exchanged.size(), 1000);
    EXPECT_TRUE(wiretap.CoordinatorSaw(wiretap.first_weight));
    for (const double value : wiretap.exchanged) {
      // All start from the same 0 and log 2, and their rounding errors can coincide too.
      if (std::abs(value) < 1e-15 || std::abs(value - std::numbers::ln2) < 1e-15) continue;
      ASSERT_FALSE(wiretap.CoordinatorSaw(value)) << dual << " " << value;
    }
  }
}

TEST(Privacy, ChecksDoNotGrowWithTheFeatures) {
  const size_t narrow = Wiretap("local", 3).longest_check;
  ASSERT_GT(narrow, 0);
  // Counters take a byte more as they grow.
  EXPECT_LE(Wiretap("local", 300).longest_check, narrow + 8);
}

}  // namespace
}  // namespace dgdmax
