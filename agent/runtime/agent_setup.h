#pragma once

#include <optional>
#include <string>

#include "agent/runtime/agent.h"
#include "common/files.h"
#include "common/net/proxy.h"
#include "proto/job.pb.h"

namespace dgdmax {

// What the operator of an agent's process gave it, and the steps from there to a running agent.
struct AgentSetup {
  // An empty advertised address is the one listened on.
  AgentOptions options;
  // Empty for an agent that only dials.
  std::string listen;
  std::string policy_path;
  std::optional<Proxy> proxy;
  // For the TLS files and the metrics.
  v1::SiteOptions given;

  // These read files into `options`. The policy's roster needs the credentials.
  absl::Status LoadCertificate();
  absl::Status LoadPolicy();

  // Changes whenever a file does that those two read.
  std::string FileStamps() const;

  absl::Status CheckDataIsReadable() const;
  // False if another process has the folder.
  absl::StatusOr<bool> LockState(FolderLock& lock) const;

  // Listens, unless the agent only dials, and completes the advertised address.
  absl::StatusOr<std::unique_ptr<Transport>> OpenTransport();
};

}  // namespace dgdmax
