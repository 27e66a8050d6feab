#pragma once

#include <functional>
#include <string>

#include "common/net/address.h"

namespace dgdmax {

inline constexpr char kProxyLoginVariable[] = "DGDMAX_PROXY_LOGIN";

// An HTTP proxy that takes CONNECT.
struct Proxy {
  Address address;
  // USER:PASSWORD, or empty.
  std::string login;

  // The login is that of the file, or else of the URL, or else of the variable above.
  static absl::StatusOr<Proxy> Read(const std::string& url, const std::string& login_file);
};

// Connects to `address` through the proxy, gives `ready` a gRPC target on this machine that leads
// there once, and carries its bytes until they end. A refused login is bad input, and
// another refusal is a PermissionDenied error.
//
// gRPC's own client would go round the proxy, unasked, if no_proxy says so or the login has an '@'.
absl::Status ServeThroughProxy(const Proxy& proxy, const Address& address,
                               const std::function<void(const std::string&)>& ready);

}  // namespace dgdmax
