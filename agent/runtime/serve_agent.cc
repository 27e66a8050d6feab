#include "agent/runtime/serve_agent.h"

#include <mutex>
#include <thread>

#include "common/http/metrics.h"
#include "common/log.h"
#include "common/process/clock.h"
#include "common/process/process.h"

namespace dgdmax {
namespace {

// Returns the stamps of the files as they were read.
absl::StatusOr<std::string> LoadKeysAndPolicy(AgentSetup& setup) {
  // The policy says which roster to watch.
  if (!setup.policy_path.empty() && setup.options.stays) {
    ASSIGN_OR_RETURN(setup.options.site.policy, ReadPolicy(setup.policy_path));
  }
  std::string stamps = setup.FileStamps();
  RETURN_IF_ERROR(setup.LoadCertificate());
  RETURN_IF_ERROR(setup.LoadPolicy());
  return stamps;
}

// Files arrive one by one. If they still do not fit after a while, a supervisor's restart may help:
// systemd hands a unit its key only as it starts.
absl::StatusOr<std::string> ReloadKeysAndPolicy(AgentSetup& setup) {
  constexpr double kPatienceSeconds = 15;
  LogInfo("its certificate, policy or roster has changed, and is read again");
  const double deadline = MonotonicSeconds() + kPatienceSeconds;
  for (absl::Status told;;) {
    absl::StatusOr<std::string> stamps = LoadKeysAndPolicy(setup);
    if (stamps.ok()) return stamps;
    const std::string cause = LocalMessage(stamps.status());
    if (MonotonicSeconds() > deadline || setup.options.stop_requested()) return Failure(cause);
    if (std::exchange(told, stamps.status()) != stamps.status())
      LogWarning(cause, "; it takes no job meanwhile");
    std::this_thread::sleep_for(std::chrono::milliseconds(250));
  }
}

// Also has the agent pass its counters to the thread that serves these.
HttpRoutes AgentRoutes(AgentOptions& options) {
  const int id = options.id;
  const auto latest = std::make_shared<std::pair<std::mutex, v1::AgentCounters>>();
  options.on_counters = [latest](const v1::AgentCounters& counters) {
    const std::lock_guard lock(latest->first);
    latest->second = counters;
  };
  HttpRoutes routes;
  routes["/metrics"] = [id, latest] {
    const std::lock_guard lock(latest->first);
    const v1::AgentCounters& now = latest->second;
    MetricsPage page;
    page.AddAgents(
        {{id, true, now.round(), now.sent_bytes(), now.compute_seconds(), now.wait_seconds()}});
    return page.Reply();
  };
  routes["/healthz"] = [] { return HttpReply{.body = "ok\n"}; };
  routes["/"] = [id] {
    return HttpReply{.body = absl::StrCat("dgdmax agent ", id, ": see /metrics and /healthz\n")};
  };
  return routes;
}

}  // namespace

absl::StatusOr<int> ServeAgent(AgentSetup setup) {
  AgentOptions& options = setup.options;
  options.heartbeat_thread = true;
  RETURN_IF_ERROR(MakeRoomForConnections(1));
  ASSIGN_OR_RETURN(std::string stamps, LoadKeysAndPolicy(setup));
  if (!options.site.policy && !options.shares_log) {
    LogWarning(
        "this agent has no --policy, so it takes any job",
        options.site.allow_small_cells
            ? ""
            : " that does not plainly single out rows; that floor is no substitute for a policy");
  }
  if (options.stays) options.is_outdated = [&] { return setup.FileStamps() != stamps; };
  RETURN_IF_ERROR(setup.CheckDataIsReadable());
  FolderLock lock;
  ASSIGN_OR_RETURN(const bool locked, setup.LockState(lock));
  if (!locked) {
    return BadInput("the state folder ", options.state, " is in use by another process: stop that ",
                    "one if this is a duplicate of it, or else choose another --state");
  }

  std::unique_ptr<HttpServer> metrics;
  if (setup.given.has_metrics_listen()) {
    ASSIGN_OR_RETURN(metrics, At("--metrics-listen", HttpServer::Start(setup.given.metrics_listen(),
                                                                       AgentRoutes(options))));
    LogInfo("metrics: http://", metrics->address(), "/metrics");
  }
  for (const std::string advertised = options.advertised_address;;
       options.advertised_address = advertised) {
    ASSIGN_OR_RETURN(std::unique_ptr<Transport> transport, setup.OpenTransport());
    absl::StatusOr<int> ending = RunAgent(options, *transport);
    if (!absl::IsCancelled(ending.status())) return ending;
    transport.reset();
    ASSIGN_OR_RETURN(stamps, ReloadKeysAndPolicy(setup));
  }
}

}  // namespace dgdmax
