#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/tls/credentials.h"

namespace grpc {
class Channel;
class ServerBuilder;
class string_ref;
}  // namespace grpc

namespace dgdmax {

// A channel of its own to HOST:PORT, or to a "unix:" target. With credentials, the server's
// certificate must name `party`, and have the key that any roster pins. Replies may be as large as
// a protocol buffer can be. A `route` from FindRoute is for streams: their calls have no deadlines,
// and so can do without gRPC's filters.
std::shared_ptr<grpc::Channel> MakeChannel(const std::string& address,
                                           const std::optional<Credentials>& credentials = {},
                                           const std::string& party = "",
                                           const std::string& route = "");

// Must come before any other use of gRPC.
void StartGrpc();

// Whether one of a certificate's DNS names, or else its common name, is the party's.
bool NamesParty(const std::vector<grpc::string_ref>& names, const std::string& party);

// Makes the server listen on `address`. With credentials, it demands a certificate from the CA.
void ConfigureServer(const std::string& address, const std::optional<Credentials>& credentials,
                     grpc::ServerBuilder* builder, int* bound_port);

// The TLS check that the server failed, if a failed call's message tells of one.
std::optional<std::string> ExplainDistrust(const std::string& message);

// A failed call's message cut down to its cause, with advice where that is TLS.
std::string ExplainCallFailure(const std::string& message, bool uses_tls);

}  // namespace dgdmax
