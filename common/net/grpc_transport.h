#pragma once

#include <memory>
#include <optional>

#include "common/net/proxy.h"
#include "common/net/transport.h"
#include "common/tls/credentials.h"

namespace dgdmax {

// Bidirectional gRPC streams on one completion queue, which the caller of Next drives itself:
// handing each message to another thread would double its cost. Its server also answers health
// checks and reflection. It uses mutual TLS if it has credentials; without them it refuses
// addresses that are not loopback, unless `insecure`. If it is to listen, that comes first.
std::unique_ptr<Transport> MakeGrpcTransport(std::optional<Credentials> credentials, bool insecure,
                                             std::optional<Proxy> proxy = {});

// The refusal above, for an address that is about to be used.
absl::Status CheckPlaintextIsAllowed(const std::string& address, bool uses_tls, bool insecure);

}  // namespace dgdmax
