#include "tests/unit/simulation/simulation.h"

#include <filesystem>

#include "absl/strings/str_split.h"
#include "agent/runtime/agent.h"
#include "common/files.h"
#include "common/job/job.h"
#include "common/job/keys.h"
#include "common/net/memory_transport.h"
#include "common/tls/credentials.h"
#include "coordinator/coordinator.h"
#include "coordinator/output/run_folder.h"

namespace dgdmax {
namespace {

constexpr char kCoordinatorAddress[] = "coordinator:0";

class Simulation {
 public:
  Simulation(v1::Job job, std::vector<std::string> files, std::vector<int> sites,
             Schedule* schedule)
      : job_(std::move(job)),
        files_(std::move(files)),
        sites_(std::move(sites)),
        schedule_(schedule) {
    job_.mutable_run()->set_out(folder_.path());
    job_.mutable_run()->set_resume(true);
  }

  SimulatedEnding Run() {
    pool_.Add(0, [this] {
      SleepUntil(schedule_->standing_seconds, [this] { return pool_.Now(); });
      Supervise(kCoordinatorName, [this](auto& life) { Coordinate(life); });
    });
    for (int rank = 0; rank < kSimulatedAgents; ++rank) {
      pool_.Add(0, [this, rank] {
        Supervise(AgentName(sites_[rank]), [&](auto& life) { Serve(rank, life); });
      });
    }
    pool_.Run();
    return ending_;
  }

 private:
  // Starts a party again whenever it ends before the run has, as systemd would.
  void Supervise(const std::string& party, const std::function<void(FaultyTransport&)>& live) {
    constexpr double kLongestRun = 3000;
    while (!ended_) {
      SleepUntil(pool_.Now() + 3 * schedule_->random().Uniform(), [this] { return pool_.Now(); });
      DGDMAX_CHECK(pool_.Now() < kLongestRun);
      try {
        FaultyTransport life(party, hub_.Join(), schedule_);
        live(life);
      } catch (const Crash&) {
        if (party != kCoordinatorName && schedule_->random().Below(4) == 0) DamageCheckpoint(party);
      }
    }
  }

  void DamageCheckpoint(const std::string& party) {
    const CheckpointStore store(folder_.path() + "/" + party, party);
    if (const auto keys = store.List(); !keys.empty()) {
      const std::string path = store.Path(keys.front());
      std::filesystem::resize_file(path, std::filesystem::file_size(path) / 2);
    }
  }

  void Coordinate(FaultyTransport& transport) {
    const std::unique_ptr<RunFolder> folder = RunFolder::Open(job_).value();
    CoordinatorOptions options{.job = job_, .folder = folder.get(), .stop_requested = [&] {
                                 return transport.signalled();
                               }};
    ASSERT_OK(PlanGraph(options));
    options.topology.NameSites(sites_);
    ASSERT_OK(transport.Listen(kCoordinatorAddress, Service::kControl));
    RunBoard board;
    ASSERT_OK(OpenBoard(options, board));
    const double start = transport.Now();
    ending_.error = RunCoordinator(options, transport, board);
    RunView view = board.Snapshot();
    if (view.status == RunStatus::kInterrupted) return;
    ended_ = true;
    ending_.dropouts = view.dropouts;
    ending_.status = NameOf(view.status);
    ending_.recoveries = view.recoveries;
    ending_.total_passes = view.total_passes;
    ending_.total_seconds = view.total_seconds;
    ending_.coordinator_seconds = transport.Now() - start;
    ending_.model = ReadFile(folder_.path() + "/model.json", 1 << 20).value_or("");
    for (v1::Check& check : view.checks) {
      check.clear_seconds();
      check.clear_provisional();
      // The trace, from which a new coordinator has the earlier checks, lacks these too.
      check.clear_fits_left();
      if (!job_.task().method().has_batch_size()) check.mutable_work()->clear_rows_touched();
      ending_.checks += check.ShortDebugString() + "\n";
    }
  }

  void Serve(int rank, FaultyTransport& transport) {
    const int id = sites_[rank];
    const std::string test = files_[rank] + ".test";
    const bool relayed = job_.run().relay() && (rank > 0 || job_.graph().topology() == "auto");
    // Each life has a new address.
    const AgentOptions options{
        .id = id,
        .site = {.data = {files_[rank]},
                 .test = {std::filesystem::exists(test) ? test : ""},
                 .allow_shared_dual = true},
        .coordinator_address = kCoordinatorAddress,
        .advertised_address = relayed ? "" : absl::StrCat(AgentName(id), ":", ++lives_),
        .state = folder_.path() + "/" + AgentName(id),
        .stays = schedule_->standing_seconds > 0,
        .stop_requested = [&] { return ended_ || transport.signalled(); }};
    ASSERT_OK(MakeDirectories(options.state));
    if (!options.advertised_address.empty()) {
      ASSERT_OK(transport.Listen(options.advertised_address, Service::kPeer));
    }
    EXPECT_OK(RunAgent(options, transport));
  }

  const TemporaryFolder folder_;
  v1::Job job_;
  const std::vector<std::string> files_;
  const std::vector<int> sites_;
  Schedule* const schedule_;
  FiberPool pool_{{.stack_bytes = 1 << 20, .simulated_time = true}};
  MemoryHub hub_{&pool_};
  int lives_ = 0;
  bool ended_ = false;
  SimulatedEnding ending_;
};

v1::Job JobWith(std::vector<std::string> keys) {
  keys.insert(keys.begin(), {"agents=4", "max_rounds=42", "check_every=3", "checkpoint_every=6",
                             "heartbeat_timeout=3"});
  v1::Job job;
  for (const std::string& pair : keys) {
    const std::pair<std::string, std::string> key = absl::StrSplit(pair, '=');
    EXPECT_OK(FindJobKey(key.first)->Set(key.second, key.first, job));
  }
  ApplyImpliedKeys(job);
  return job;
}

}  // namespace

SimulatedEnding Simulate(const std::vector<std::string>& keys,
                         const std::vector<std::string>& files, Schedule* schedule,
                         const std::vector<int>& sites) {
  return Simulation(JobWith(keys), files, sites, schedule).Run();
}

std::vector<std::string> WriteSiteFiles(const TemporaryFolder& folder, int features) {
  Random random(7);
  std::vector<std::string> files;
  for (int id = 0; id < kSimulatedAgents; ++id) {
    std::string text;
    for (int row = 0; row < 8 + 3 * id; ++row) {
      const int sign = row % 2 == 0 ? 1 : -1;
      absl::StrAppend(&text, sign);
      for (int column = 1; column <= features; ++column) {
        absl::StrAppend(&text, " ", column, ":", column * random.Normal() + 0.5 * sign + id);
      }
      text += "\n";
    }
    files.push_back(folder.Write(AgentName(id), text));
  }
  return files;
}

}  // namespace dgdmax
