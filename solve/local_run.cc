#include "solve/local_run.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <filesystem>

#include "absl/cleanup/cleanup.h"
#include "agent/runtime/agent.h"
#include "common/files.h"
#include "common/job/job.h"
#include "common/net/grpc_transport.h"
#include "common/net/memory_transport.h"
#include "common/process/process.h"
#include "coordinator/launcher.h"
#include "coordinator/output/run_folder.h"
#include "solve/local_sites.h"

namespace dgdmax {
namespace {

std::string StateFolderOf(const std::string& state, int agent) {
  return absl::StrCat(state, "/", AgentName(agent));
}

std::vector<std::string> ChildArguments(int agent, const Site& site, const std::string& coordinator,
                                        const std::string& state) {
  std::vector<std::string> words = {
      "agent",    "--id",        absl::StrCat(agent),   "--coordinator",      coordinator,
      "--listen", "127.0.0.1:0", "--allow-shared-dual", "--allow-small-cells"};
  // One word each, so that a path which starts with a dash stays a value.
  const auto add = [&](const char* flag, const auto& value) {
    if (!absl::StrCat(value).empty()) words.push_back(absl::StrCat(flag, "=", value));
  };
  add("--state", StateFolderOf(state, agent));
  add("--data", site.data.path);
  add("--test", site.test.path);
  add("--objective", site.objective_address);
  if (!site.objective_address.empty()) add("--objective-timeout", site.objective_timeout_seconds);
  add("--threads", site.threads);
  add("--child-of", getpid());
  if (site.insecure) words.emplace_back("--insecure");
  return words;
}

absl::Status RunAsProcesses(CoordinatorOptions options, const std::vector<Site>& sites,
                            const std::string& program, const std::string& state, RunBoard& board) {
  RETURN_IF_ERROR(MakeRoomForConnections(options.topology.size()));
  const std::unique_ptr<Transport> transport = MakeGrpcTransport(std::nullopt, /*insecure=*/false);
  ASSIGN_OR_RETURN(const std::string address, transport->Listen("127.0.0.1:0", Service::kControl));
  std::vector<std::vector<std::string>> arguments;
  arguments.reserve(sites.size());
  for (const Site& site : sites) {
    arguments.push_back(ChildArguments(static_cast<int>(arguments.size()), site, address, state));
  }
  Launcher launcher(program, std::move(arguments));
  const std::vector<int> left_out = LeftOut(options.job);
  for (int agent = 0; agent < options.topology.size(); ++agent) {
    if (!std::ranges::binary_search(left_out, agent)) RETURN_IF_ERROR(launcher.Start(agent));
  }
  options.launcher = &launcher;
  return RunCoordinator(options, *transport, board);
}

absl::Status RunAsFibers(CoordinatorOptions options, const std::vector<Site>& sites,
                         const std::string& state, RunBoard& board) {
  constexpr char kCoordinatorAddress[] = "coordinator:0";
  const int agents = options.topology.size();
  const int threads = std::min(agents, SiteOf(options.job.site(), 0, {}).threads);
  // A fiber that computes keeps the others on its thread silent, and none is ever lost.
  options.job.mutable_run()->set_heartbeat_timeout(1e9);
  FiberPool pool({.threads = threads, .stack_bytes = size_t{agents <= 64 ? 8192U : 512U} << 10});
  MemoryHub hub(&pool);
  absl::Status error;
  std::atomic<bool> listening = false;
  std::atomic<bool> ended = false;
  pool.Add(0, [&] {
    const std::unique_ptr<Transport> transport = hub.Join();
    error = transport->Listen(kCoordinatorAddress, Service::kControl).status();
    listening = true;
    if (error.ok()) error = RunCoordinator(options, *transport, board);
    ended = true;
  });
  std::vector<AgentOptions> parties(agents);
  const std::vector<int> left_out = LeftOut(options.job);
  for (int id = 0; id < agents; ++id) {
    if (std::ranges::binary_search(left_out, id)) continue;
    parties[id] = {.id = id,
                   .site = sites[id],
                   .coordinator_address = kCoordinatorAddress,
                   .advertised_address = AgentName(id) + ":0",
                   .state = options.folder == nullptr ? "" : StateFolderOf(state, id),
                   .shares_log = true,
                   .stop_requested = [&] { return ended.load(); }};
    parties[id].site.shared = Site::Shared::kProcess;
    parties[id].site.warn_operator = [&](const std::string& warning) {
      LogWarning(warning);
      board.Edit([&](RunView& view) { view.sites_warnings.insert(warning); });
    };
    if (options.folder != nullptr) RETURN_IF_ERROR(MakeDirectories(parties[id].state));
    pool.Add(id * threads / agents, [&, &party = parties[id]] {
      while (!listening) FiberPool::Park(pool.Now() + 1e-4);
      const std::unique_ptr<Transport> transport = hub.Join();
      transport->Listen(party.advertised_address, Service::kPeer).IgnoreError();
      RunAgent(party, *transport).IgnoreError();
    });
  }
  pool.Run();
  return error;
}

// An empty folder for shards. They are copies of the data, so they stay on the disk that the user
// chose, where the next run clears what a killed one left.
absl::StatusOr<std::string> MakeScratchFolder(const RunFolder* folder) {
  if (folder == nullptr) {
    std::error_code error;
    std::string path = std::filesystem::temp_directory_path(error) / "dgdmax-XXXXXX";
    if (error) return BadInput("TMPDIR names no folder for temporary files: ", error.message());
    if (mkdtemp(path.data()) == nullptr) return Failure(FileError("make", path));
    return path;
  }
  const std::string path = folder->state_path() + "/shards";
  std::error_code ignored;
  std::filesystem::remove_all(path, ignored);
  RETURN_IF_ERROR(MakeDirectories(path));
  std::filesystem::permissions(path, std::filesystem::perms::owner_all, ignored);
  return path;
}

}  // namespace

absl::Status RunLocally(CoordinatorOptions run, const std::vector<SiteInput>& inputs,
                        const SolveOptions& options, RunBoard& board) {
  const v1::SiteOptions& site = run.job.site();
  if (site.has_tls_ca() || site.has_tls_cert() || site.has_tls_key() || site.has_roster()) {
    return BadInput(
        "a run on one machine keeps to loopback and uses no TLS; the --tls flags and --roster ",
        "belong to 'dgdmax coordinator' and 'dgdmax agent'");
  }
  if (options.program.empty() && !run.job.run().has_transport()) {
    run.job.mutable_run()->set_transport(v1::TRANSPORT_KIND_MEMORY);
  }
  const bool processes = run.job.run().transport() == v1::TRANSPORT_KIND_GRPC;
  if (processes && options.program.empty()) {
    return BadInput("transport grpc needs SolveOptions::program, to start the agents with");
  }
  ASSIGN_OR_RETURN(const std::unique_ptr<RunFolder> folder, RunFolder::Open(run.job));
  run.folder = folder.get();
  std::string scratch;
  if (processes || inputs.empty()) {
    ASSIGN_OR_RETURN(scratch, MakeScratchFolder(folder.get()));
  }
  const absl::Cleanup remover = [&] {
    std::error_code ignored;
    std::filesystem::remove_all(scratch, ignored);
  };
  ASSIGN_OR_RETURN(const std::vector<Site> sites, PrepareLocalSites(run, inputs, options, scratch));
  if (run.stop_requested()) {
    board.Edit([](RunView& view) { view.status = RunStatus::kInterrupted; });
    return absl::OkStatus();
  }
  ASSIGN_OR_RETURN(const std::unique_ptr<HttpServer> server, OpenBoard(run, board));
  const std::string state = folder ? folder->state_path() : scratch;
  return processes ? RunAsProcesses(run, sites, options.program, state, board)
                   : RunAsFibers(run, sites, state, board);
}

}  // namespace dgdmax
