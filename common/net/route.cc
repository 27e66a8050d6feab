#include "common/net/route.h"

#include <thread>

#include "absl/strings/match.h"
#include "common/net/connect.h"

namespace dgdmax {
namespace {

absl::StatusOr<std::string> DirectTarget(const Address& address) {
  Address chosen = address;
  if (address.IsName()) {
    ASSIGN_OR_RETURN(const std::vector<Address> numeric, LookUp(address));
    chosen = numeric.front();
    if (numeric.size() > 1) {
      ASSIGN_OR_RETURN(const Connection first, ConnectToAny(numeric));
      chosen = first.address;
    }
  }
  return (absl::StrContains(chosen.host, ':') ? "ipv6:" : "ipv4:") + chosen.ToString();
}

}  // namespace

PendingRoute FindRoute(const Address& address, const std::optional<Proxy>& proxy) {
  std::promise<absl::StatusOr<std::string>> promise;
  PendingRoute route = promise.get_future();
  if (!proxy && !address.IsName()) {
    promise.set_value(DirectTarget(address));
    return route;
  }
  // Detached, since getaddrinfo cannot be interrupted.
  std::thread([address, proxy, promise = std::move(promise)]() mutable {
    if (!proxy) return promise.set_value(DirectTarget(address));
    bool found = false;
    const absl::Status status = ServeThroughProxy(*proxy, address, [&](const std::string& target) {
      found = true;
      promise.set_value(target);
    });
    if (!found) promise.set_value(status);
  }).detach();
  return route;
}

}  // namespace dgdmax
