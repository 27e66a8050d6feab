#pragma once

#include <functional>
#include <string>

#include "agent/analyses/site.h"
#include "common/net/transport.h"
#include "common/tls/credentials.h"
#include "proto/progress.pb.h"

namespace dgdmax {

struct AgentOptions {
  int id = 0;
  Site site;
  // Those of the transport, if it uses TLS.
  std::optional<Credentials> credentials;
  std::string coordinator_address;
  // Where neighbours reach the transport, which already listens; empty if it only dials.
  std::string advertised_address;
  // The folder for checkpoints and the audit log; empty if the run keeps no files.
  std::string state;
  // Only for advice: whether the transport dials through a proxy.
  bool has_proxy = false;
  // Seconds to keep dialling a coordinator that has not started, and one that is lost.
  double coordinator_wait = 3600;
  double coordinator_return_wait = 120;
  // Whether it serves one run after another.
  bool stays = false;
  // Whether a thread keeps the heartbeats going while the agent computes.
  bool heartbeat_thread = false;
  // Whether the coordinator shares this agent's log, so that it need not repeat what that says.
  bool shares_log = false;
  std::function<bool()> stop_requested = [] { return false; };
  // Asked between incarnations. If so, RunAgent returns a Cancelled error.
  std::function<bool()> is_outdated = [] { return false; };
  // Called with each message to the coordinator, on either of the agent's threads.
  std::function<void(const v1::AgentCounters&)> on_counters = [](const v1::AgentCounters&) {};
};

// Serves one run through all of its incarnations, or runs until it is stopped. Returns the exit
// status that the coordinator gave, or the error that kept the agent from learning one.
absl::StatusOr<int> RunAgent(const AgentOptions& options, Transport& transport);

}  // namespace dgdmax
