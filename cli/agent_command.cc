#include <unistd.h>

#include "absl/strings/numbers.h"
#include "agent/agent_metrics.h"
#include "agent/runtime/agent.h"
#include "cli/commands.h"
#include "cli/local_sites.h"
#include "common/files.h"
#include "common/log.h"
#include "common/net/address.h"
#include "common/net/grpc_transport.h"
#include "common/process/process.h"
#include "common/process/signals.h"

namespace dgdmax {
namespace {

struct AgentFlags {
  int64_t id = 0;
  std::string listen;
  std::string advertise;
  std::string coordinator_wait;
  int64_t parent = 0;
  // Only its site is used.
  v1::Job job;
  AgentOptions options;
};

void AddAgentFlags(AgentFlags& flags, CommandLine& line) {
  AgentOptions& options = flags.options;
  line.Add("--id I", &flags.id, "This agent's number, from 0");
  line.Add("--coordinator HOST:PORT", &options.coordinator_address, "The coordinator's address");
  line.Add("--listen HOST:PORT", &flags.listen, "Where this agent accepts its neighbours");
  line.Add("--advertise HOST:PORT", &flags.advertise,
           "The address that neighbours dial, if that differs; port 0 is the one listened on");
  line.Add("--state DIR", &options.state, "The folder for this agent's checkpoints");
  line.Add("--data FILE", &options.site.data, "This agent's own rows");
  line.Add("--test FILE", &options.site.test, "Its own rows to score the model on");
  line.Add("--objective HOST:PORT", &options.site.objective_address,
           "Its Objective service, for --problem remote");
  line.Add(
      "--coordinator-wait SECONDS", &flags.coordinator_wait,
      "How long to keep dialling the coordinator (default: 3600 at first, 120 once it is lost)");
  line.Add("--child-of PID", &flags.parent, "Die with this parent process, as 'dgdmax run' asks");
  line.AddJobKeys(&flags.job, {"allow_shared_dual", "insecure", "tls_ca", "tls_cert", "tls_key",
                               "metrics_listen", "objective_timeout", "threads"});
  for (const char* name : {"--id", "--coordinator", "--listen", "--state"}) line.Require(name);
}

// Finds what is wrong on this machine before others come to depend on the agent.
absl::Status CheckAgentFlags(const AgentFlags& flags, bool uses_tls) {
  const AgentOptions& options = flags.options;
  const bool insecure = flags.job.site().insecure();
  for (const auto& [flag, address] : {std::pair("--coordinator", options.coordinator_address),
                                      {"--listen", flags.listen},
                                      {"--advertise", flags.advertise}}) {
    if (address.empty()) continue;
    RETURN_IF_ERROR(At(flag, CheckPlaintextIsAllowed(address, uses_tls, insecure)));
  }
  for (const std::string& file : {options.site.data, options.site.test}) {
    if (!file.empty() && access(file.c_str(), R_OK) != 0) return BadInput(FileError("read", file));
  }
  RETURN_IF_ERROR(MakeDirectories(options.state));
  if (access(options.state.c_str(), W_OK) != 0)
    return BadInput(FileError("write to", options.state));
  return absl::OkStatus();
}

absl::Status SetCoordinatorWait(const std::string& text, AgentOptions& options) {
  if (text.empty()) return absl::OkStatus();
  double seconds = 0;
  if (!absl::SimpleAtod(text, &seconds) || !(seconds > 0)) {
    return BadInput("--coordinator-wait is ", Quoted(text), ", but must be a number above 0");
  }
  options.coordinator_wait = options.coordinator_return_wait = seconds;
  return absl::OkStatus();
}

absl::StatusOr<std::string> AddressToAdvertise(const std::string& given, const std::string& bound) {
  ASSIGN_OR_RETURN(const Address listening, Address::Parse(bound));
  ASSIGN_OR_RETURN(Address address, Address::Parse(given.empty() ? bound : given));
  if (address.IsWildcard()) {
    return BadInput("neighbours cannot dial ", address.ToString(),
                    ": name this machine with --advertise HOST:PORT");
  }
  if (address.port == 0) address.port = listening.port;
  return address.ToString();
}

}  // namespace

absl::StatusOr<int> AgentCommand(const Invocation& invocation) {
  AgentFlags flags;
  CommandLine line("agent",
                   "Holds one party's data, and solves the coordinator's job with its neighbours.");
  AddAgentFlags(flags, line);
  ASSIGN_OR_RETURN(const bool parsed, line.Parse(invocation.arguments));
  if (!parsed) return kExitDone;
  if (flags.id < 0 || flags.id > INT32_MAX) return BadInput("--id ", flags.id, " is no agent's id");
  if (flags.parent != 0) DieWithParent(static_cast<pid_t>(flags.parent));
  CatchStopSignals();
  RaiseOpenFileLimit();

  const v1::SiteOptions& given = flags.job.site();
  AgentOptions& options = flags.options;
  options.id = static_cast<int>(flags.id);
  ApplySiteOptions(given, invocation.custom_objective, &options.site);
  RETURN_IF_ERROR(SetCoordinatorWait(flags.coordinator_wait, options));
  options.heartbeat_thread = true;
  options.shares_log = flags.parent != 0;
  if (flags.parent != 0) options.site.shared = Site::Shared::kMachine;
  options.stop_requested = StopWasRequested;
  ASSIGN_OR_RETURN(auto credentials, LoadCredentials(given, AgentName(options.id)));
  RETURN_IF_ERROR(CheckAgentFlags(flags, credentials.has_value()));

  const auto transport = MakeGrpcTransport(std::move(credentials), given.insecure());
  ASSIGN_OR_RETURN(const std::string bound, transport->Listen(flags.listen, Service::kPeer));
  ASSIGN_OR_RETURN(options.advertised_address, AddressToAdvertise(flags.advertise, bound));
  if (!options.shares_log) LogInfo("agent ", options.id, " is listening on ", bound);
  CountersBoard counters;
  std::unique_ptr<HttpServer> metrics;
  if (given.has_metrics_listen()) {
    options.counters = &counters;
    ASSIGN_OR_RETURN(metrics, ServeAgentMetrics(given.metrics_listen(), options.id,
                                                [&] { return counters.Get(); }));
    LogInfo("metrics: http://", metrics->address(), "/metrics");
  }
  return RunAgent(options, *transport);
}

}  // namespace dgdmax
