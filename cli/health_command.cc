#include <cstdio>

#include "cli/commands.h"
#include "deploy/probe/health.h"

namespace dgdmax {

absl::StatusOr<int> HealthCommand(const Invocation& invocation) {
  HealthProbe probe;
  CommandLine line("health", "Asks a coordinator or an agent whether it is well; exits 0 if so.");
  line.Require("ADDRESS", &probe.address, "HOST:PORT of the party's --listen");
  line.Add("--http", &probe.http, "ADDRESS is that of --metrics-listen: ask /healthz");
  line.Add("--party NAME", &probe.party,
           "Who must answer, such as agent-3 (default: the party that --tls-cert names)");
  line.Add("--timeout SECONDS", &probe.timeout_seconds, "How long to wait for the answer");
  line.AddJobKeys(&probe.job, {"tls_ca", "tls_cert", "tls_key", "insecure"});
  RETURN_IF_ERROR(line.Parse(invocation.arguments));
  RETURN_IF_ERROR(Probe(probe));
  std::puts("ok");
  return kExitDone;
}

}  // namespace dgdmax
