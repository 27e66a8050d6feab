#include "common/net/grpc_options.h"

#include <grpc/grpc.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>

#include <algorithm>
#include <climits>
#include <cstdlib>
#include <mutex>

#include "absl/strings/match.h"
#include "absl/synchronization/mutex.h"
#include "common/net/address.h"

namespace dgdmax {
namespace {

// This variable is the one switch for gRPC's log that all its versions have. It is set before main,
// while no other thread can be reading the environment.
[[maybe_unused]] const int kQuietGrpc = setenv("GRPC_VERBOSITY", "NONE", /*replace=*/0);

// For both ends. There is no keepalive: parties send their own heartbeats.
constexpr std::pair<const char*, int> kSharedArguments[] = {
    {GRPC_ARG_ENABLE_CHANNELZ, 0},
    // A fixed window in place of the pings that would size it.
    {GRPC_ARG_HTTP2_BDP_PROBE, 0},
    {GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 8 << 20},
    {GRPC_ARG_HTTP2_MAX_FRAME_SIZE, 1 << 20},
    // A short message that straddles two read buffers costs a further read and a further packet.
    {GRPC_ARG_TCP_MIN_READ_CHUNK_SIZE, 64 << 10},
};

// Around the cause, which gRPC quotes in the failed call's message.
constexpr std::string_view kVerdictMark = "||";

// Checks who the server is, apart from the name that it was dialled by.
class PartyVerifier : public grpc::experimental::ExternalCertificateVerifier {
 public:
  using Request = grpc::experimental::TlsCustomVerificationCheckRequest;

  PartyVerifier(std::string party, std::optional<KeyRoster> roster)
      : party_(std::move(party)), roster_(std::move(roster)) {}

  bool Verify(Request* request, std::function<void(grpc::Status)> /*later*/,
              grpc::Status* verdict) override {
    std::vector<grpc::string_ref> names = request->dns_names();
    if (names.empty()) names.push_back(request->common_name());
    absl::Status status;
    if (!NamesParty(names, party_)) status = BadInput("its certificate names another party");
    const grpc::string_ref certificate = request->peer_cert();
    if (roster_) status.Update(roster_->CheckKey(party_, {certificate.data(), certificate.size()}));
    const std::string mark(kVerdictMark);
    if (!status.ok())
      *verdict = {grpc::UNAUTHENTICATED, absl::StrCat(mark, status.message(), mark)};
    return true;
  }

  void Cancel(Request* /*request*/) override {}

 private:
  const std::string party_;
  const std::optional<KeyRoster> roster_;
};

std::shared_ptr<grpc::ChannelCredentials> ClientCredentials(const Credentials& own,
                                                            const std::string& party) {
  namespace tls = grpc::experimental;
  tls::TlsChannelCredentialsOptions options;
  options.set_certificate_provider(std::make_shared<tls::StaticDataCertificateProvider>(
      own.ca, std::vector<tls::IdentityKeyCertPair>{{own.key, own.certificate}}));
  options.watch_root_certs();
  options.watch_identity_key_cert_pairs();
  options.set_certificate_verifier(PartyVerifier::Create<PartyVerifier>(party, own.roster));
  options.set_check_call_host(false);
  return tls::TlsCredentials(options);
}

}  // namespace

void StartGrpc() {
  static std::once_flag once;
  std::call_once(once, [] {
    // Debian's Abseil would otherwise track the order of every lock that gRPC takes.
    absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
    // Never undone, so that the library does not start and stop its threads with each channel.
    grpc_init();
  });
}

bool NamesParty(const std::vector<grpc::string_ref>& names, const std::string& party) {
  return std::ranges::any_of(names, [&](const grpc::string_ref& name) {
    return absl::EqualsIgnoreCase({name.data(), name.size()}, party);
  });
}

std::shared_ptr<grpc::Channel> MakeChannel(const std::string& address,
                                           const std::optional<Credentials>& credentials,
                                           const std::string& party, const std::string& route) {
  StartGrpc();
  grpc::ChannelArguments arguments;
  for (const auto& [name, value] : kSharedArguments) arguments.SetInt(name, value);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  arguments.SetInt(GRPC_ARG_MINIMAL_STACK, route.empty() ? 0 : 1);
  // A shared connection would remember its back-off, and a name's old address.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  arguments.SetMaxReceiveMessageSize(-1);
  std::string target = route;
  if (route.empty()) target = address.starts_with("unix:") ? address : "dns:///" + address;
  if (!credentials) {
    return grpc::CreateCustomChannel(target, grpc::InsecureChannelCredentials(), arguments);
  }
  // Routers choose by the TLS server name, which may not be an IP address.
  const absl::StatusOr<Address> dialled = Address::Parse(address);
  arguments.SetSslTargetNameOverride(dialled.ok() && dialled->IsName() ? dialled->host : party);
  return grpc::CreateCustomChannel(target, ClientCredentials(*credentials, party), arguments);
}

void ConfigureServer(const std::string& address, const std::optional<Credentials>& credentials,
                     grpc::ServerBuilder* builder, int* bound_port) {
  StartGrpc();
  for (const auto& [name, value] : kSharedArguments) builder->AddChannelArgument(name, value);
  builder->AddChannelArgument(GRPC_ARG_MINIMAL_STACK, 1);
  builder->AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // With keepalive, gRPC has TCP give up after 20 s, whatever --heartbeat-timeout is.
  builder->AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, INT_MAX);
  builder->SetMaxReceiveMessageSize(4 << 20);
  if (!credentials) {
    builder->AddListeningPort(address, grpc::InsecureServerCredentials(), bound_port);
    return;
  }
  grpc::SslServerCredentialsOptions options(
      GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = credentials->ca;
  options.pem_key_cert_pairs.push_back({credentials->key, credentials->certificate});
  builder->AddListeningPort(address, grpc::SslServerCredentials(options), bound_port);
}

std::optional<std::string> ExplainDistrust(const std::string& message) {
  if (const size_t mark = message.find(kVerdictMark); mark != std::string::npos) {
    const std::string rest = message.substr(mark + kVerdictMark.size());
    return Printable(rest.substr(0, rest.find(kVerdictMark)));
  }
  constexpr std::pair<const char*, const char*> kCauses[] = {
      {"certificate verify failed", "its certificate has expired or is not from this party's CA"},
      {"wrong version number", "it does not use TLS, and this party does"},
  };
  for (const auto& [sign, cause] : kCauses) {
    if (absl::StrContains(message, sign)) return cause;
  }
  return std::nullopt;
}

std::string ExplainCallFailure(const std::string& message, bool uses_tls) {
  constexpr std::string_view kLastError = "last error: ";
  const size_t cut = message.find(kLastError);
  const bool connected = cut == std::string::npos;
  const auto mentions = [&](const char* text) { return absl::StrContains(message, text); };
  if (mentions("Connection refused")) return "connection refused";
  if (mentions("DNS resolution failed")) return "the host name does not resolve";
  if (auto distrust = ExplainDistrust(message)) return *distrust;
  if (mentions("Socket closed") || mentions("Connection reset") || mentions("Broken pipe")) {
    if (connected) return "the connection was closed";
    return uses_tls ? "it hung up at once: it may not trust this party's certificate, or use no TLS"
                    : "it hung up at once: it may demand TLS, and this party has no certificate";
  }
  if (message.empty() || mentions("Cancel") || mentions("CANCEL"))
    return "the connection was closed";
  return Printable(connected ? message : message.substr(cut + kLastError.size()));
}

}  // namespace dgdmax
