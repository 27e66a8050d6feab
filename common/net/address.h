#pragma once

#include <string>

#include "common/base/status.h"

namespace dgdmax {

// HOST:PORT, where the host is a name, an IPv4 address or an IPv6 address in brackets.
struct Address {
  std::string host;  // Without brackets.
  int port = 0;

  static absl::StatusOr<Address> Parse(const std::string& text);

  std::string ToString() const;
  // Whether the host is a name, and no address.
  bool IsName() const;
  // Whether the host is "localhost" or a loopback address. Names are not looked up.
  bool IsLoopback() const;
  // Whether the host is 0.0.0.0 or ::, which can be listened on but not dialled.
  bool IsWildcard() const;
};

}  // namespace dgdmax
