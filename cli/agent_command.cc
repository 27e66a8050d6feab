#include <cmath>
#include <cstdio>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "agent/runtime/serve_agent.h"
#include "agent/runtime/site_check.h"
#include "cli/commands.h"
#include "common/process/process.h"
#include "common/process/signals.h"

namespace dgdmax {

namespace {

int PrintFindings(const std::vector<SiteFinding>& findings) {
  int status = kExitDone;
  for (const auto& [topic, verdict] : findings) {
    const bool unchecked = absl::IsCancelled(verdict.status());
    absl::PrintF("%-12s%-11s%s\n", topic,
                 verdict.ok() ? "ok"
                 : unchecked  ? "unchecked"
                              : "MEND",
                 Printable(verdict.ok() ? *verdict : LocalMessage(verdict.status())));
    if (!verdict.ok() && !unchecked) status = std::max(status, ExitStatusOf(verdict.status()));
  }
  return status;
}

absl::Status SetPatience(const std::string& wait, AgentOptions& options) {
  if (wait.empty() && !options.stays) return absl::OkStatus();
  options.coordinator_wait = INFINITY;
  if (!wait.empty() &&
      (!absl::SimpleAtod(wait, &options.coordinator_wait) || !(options.coordinator_wait > 0))) {
    return BadInput("--coordinator-wait is ", Quoted(wait), ", but must be a number above 0");
  }
  options.coordinator_return_wait = options.coordinator_wait;
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<int> AgentCommand(const Invocation& invocation) {
  AgentSetup setup{.options = {.stop_requested = StopWasRequested}};
  AgentOptions& options = setup.options;
  // Only its site is used.
  v1::Job job;
  int64_t id = 0;
  int64_t parent = 0;
  std::string data, test, objective, wait, proxy, proxy_login, job_to_check;
  bool allow_small_cells = false;
  bool outbound_only = false;
  bool check = false;
  CommandLine line("agent",
                   "Holds one party's data, and solves the coordinator's job with its neighbours.");
  line.Require("--id I", &id, "This agent's number, from 0");
  line.Require("--coordinator HOST:PORT", &options.coordinator_address,
               "The coordinator's address");
  line.Add("--listen HOST:PORT", &setup.listen,
           "Where this agent accepts its neighbours (required without --outbound-only)");
  line.Add("--advertise HOST:PORT", &options.advertised_address,
           "The address that neighbours dial, if that differs; port 0 is the one listened on");
  line.Add("--outbound-only", &outbound_only, "Accept no connection, whatever --listen says");
  line.Add("--proxy URL", &proxy, "Dial through this HTTP CONNECT proxy");
  line.Add(
      "--proxy-login FILE", &proxy_login,
      absl::StrCat("The proxy's USER:PASSWORD (default: the variable ", kProxyLoginVariable, ")"));
  line.Add("--stay", &options.stays, "Serve one job after another until stopped");
  line.Add("--check", &check,
           "Only check the certificate, data, policy, way to the coordinator and clock");
  line.Add("--job FILE", &job_to_check,
           "The job that --check tries (default: job.yaml, if it is there)");
  line.Require("--state DIR", &options.state,
               "The folder for this agent's checkpoints, audit log and copy of the model");
  line.Add("--policy FILE", &setup.policy_path, "The jobs that this site agrees to");
  line.Add("--allow-small-cells", &allow_small_cells,
           "Without a policy, take a job that singles out rows");
  line.Add("--data FILE", &data, "This agent's own rows");
  line.Add("--test FILE", &test, "Its own rows to score the model on");
  line.Add("--objective HOST:PORT", &objective, "Its Objective service, for --problem remote");
  line.Add("--coordinator-wait SECONDS", &wait,
           "How long to keep dialling the coordinator (default: 3600 at first, 120 once it is "
           "lost, and for ever with --stay)");
  line.Add("--child-of PID", &parent, "Die with this parent process, as 'dgdmax run' asks");
  line.AddJobKeys(&job, {"allow_shared_dual", "insecure", "tls_ca", "tls_cert", "tls_key",
                         "metrics_listen", "objective_timeout", "threads"});
  RETURN_IF_ERROR(line.Parse(invocation.arguments));
  if (id < 0 || id > INT32_MAX) return BadInput("--id ", id, " is no agent's id");
  if (outbound_only) {
    setup.listen.clear();
    options.advertised_address.clear();
  } else if (setup.listen.empty()) {
    return BadInput("dgdmax agent needs --listen, or else --outbound-only");
  }
  if (!proxy.empty()) {
    ASSIGN_OR_RETURN(setup.proxy, Proxy::Read(proxy, proxy_login));
  } else if (!proxy_login.empty()) {
    return BadInput("--proxy-login applies only to --proxy");
  }
  if (!check && !job_to_check.empty())
    return BadInput("--job applies only to --check: the coordinator sends the job");
  RETURN_IF_ERROR(SetPatience(wait, options));
  setup.given = job.site();
  options.id = static_cast<int>(id);
  options.site = SiteOf(job.site(), 0, invocation.custom_objective);
  options.site.data.path = data;
  options.site.test.path = test;
  options.site.objective_address = objective;
  options.site.allow_small_cells = allow_small_cells;
  if (check) {
    if (job_to_check.empty() && IsPresent("job.yaml")) job_to_check = "job.yaml";
    return PrintFindings(CheckSite(setup, job_to_check));
  }
  if (parent != 0) {
    DieWithParent(static_cast<pid_t>(parent));
    options.shares_log = true;
    options.site.shared = Site::Shared::kMachine;
  }
  CatchStopSignals();
  return ServeAgent(std::move(setup));
}

}  // namespace dgdmax
