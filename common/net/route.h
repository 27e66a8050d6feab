#pragma once

#include <future>
#include <optional>
#include <string>

#include "common/net/proxy.h"

namespace dgdmax {

// The gRPC target that leads to an address.
using PendingRoute = std::future<absl::StatusOr<std::string>>;

// Returns at once; a thread finds the route for a name or through a proxy. Left to itself, gRPC
// would wait 20 s for each of a name's addresses, IPv6 first.
PendingRoute FindRoute(const Address& address, const std::optional<Proxy>& proxy);

}  // namespace dgdmax
