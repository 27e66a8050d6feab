#include "agent/runtime/agent_setup.h"

#include <sys/stat.h>
#include <unistd.h>

#include "common/log.h"
#include "common/net/grpc_transport.h"

namespace dgdmax {
namespace {

absl::StatusOr<Address> AddressToAdvertise(const std::string& given, const std::string& bound) {
  ASSIGN_OR_RETURN(const Address listening, Address::Parse(bound));
  ASSIGN_OR_RETURN(Address address, Address::Parse(given.empty() ? bound : given));
  if (address.IsWildcard()) {
    return BadInput("neighbours cannot dial ", address.ToString(),
                    ": name this machine with --advertise HOST:PORT");
  }
  if (address.port == 0) address.port = listening.port;
  return address;
}

}  // namespace

absl::Status AgentSetup::LoadCertificate() {
  ASSIGN_OR_RETURN(options.credentials, LoadCredentials(given, AgentName(options.id)));
  return absl::OkStatus();
}

absl::Status AgentSetup::LoadPolicy() {
  if (policy_path.empty()) return absl::OkStatus();
  ASSIGN_OR_RETURN(const Policy policy, ReadPolicy(policy_path));
  options.site.policy = policy;
  if (!policy.roster) return absl::OkStatus();
  return UseRoster(*policy.roster, policy.roster_path, options.credentials);
}

std::string AgentSetup::FileStamps() const {
  const std::optional<Policy>& policy = options.site.policy;
  std::string stamps;
  for (const std::string& path : {given.tls_ca(), given.tls_cert(), given.tls_key(), policy_path,
                                  policy ? policy->roster_path : ""}) {
    struct stat facts {};
    stat(path.c_str(), &facts);
    absl::StrAppend(&stamps, facts.st_ino, " ", facts.st_size, " ", facts.st_ctim.tv_sec, ".",
                    facts.st_ctim.tv_nsec, "\n");
  }
  return stamps;
}

absl::Status AgentSetup::CheckDataIsReadable() const {
  for (const std::string& file : {options.site.data.path, options.site.test.path}) {
    if (!file.empty() && file != "-" && access(file.c_str(), R_OK) != 0)
      return BadInput(FileError("read", file));
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> AgentSetup::LockState(FolderLock& lock) const {
  // A predecessor that was just killed takes a moment to let go.
  constexpr double kPatienceSeconds = 1;
  RETURN_IF_ERROR(MakeDirectories(options.state));
  return lock.Take(options.state, kPatienceSeconds);
}

absl::StatusOr<std::unique_ptr<Transport>> AgentSetup::OpenTransport() {
  for (const auto& [flag, address] : {std::pair("--coordinator", options.coordinator_address),
                                      {"--listen", listen},
                                      {"--advertise", options.advertised_address},
                                      {"--proxy", proxy ? proxy->address.ToString() : ""}}) {
    if (address.empty()) continue;
    RETURN_IF_ERROR(At(
        flag, CheckPlaintextIsAllowed(address, options.credentials.has_value(), given.insecure())));
  }
  options.has_proxy = proxy.has_value();
  auto transport = MakeGrpcTransport(options.credentials, given.insecure(), proxy);
  if (listen.empty()) return transport;
  ASSIGN_OR_RETURN(const std::string bound, transport->Listen(listen, Service::kPeer));
  ASSIGN_OR_RETURN(const Address advertised, AddressToAdvertise(options.advertised_address, bound));
  options.advertised_address = advertised.ToString();
  if (!options.shares_log) LogInfo("agent ", options.id, " is listening on ", bound);
  if (advertised.IsLoopback() && !Address::Parse(options.coordinator_address)->IsLoopback()) {
    LogWarning("agents on other machines cannot dial the loopback address ", advertised.ToString(),
               ": change --listen or --advertise, or give --outbound-only");
  }
  return transport;
}

}  // namespace dgdmax
