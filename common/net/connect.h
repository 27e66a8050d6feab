#pragma once

#include <utility>
#include <vector>

#include "common/net/address.h"

namespace dgdmax {

// These block, for as long as a name server or a silent host takes.

// Closes its descriptor.
class Socket {
 public:
  explicit Socket(int descriptor = -1) : descriptor_(descriptor) {}
  Socket(Socket&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}
  Socket& operator=(Socket other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~Socket();

  int get() const { return descriptor_; }

 private:
  int descriptor_;
};

// The numeric addresses of a host, with IPv6 and IPv4 taking turns.
absl::StatusOr<std::vector<Address>> LookUp(const Address& address);

struct Connection {
  Socket socket;
  Address address;
};

// Tries one address after another without waiting for the earlier ones to fail, as RFC 8305 asks.
absl::StatusOr<Connection> ConnectToAny(const std::vector<Address>& numeric);

}  // namespace dgdmax
