#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace dgdmax {

// Tells how much a library has written to one of its TCP sockets. It only looks, so if the socket
// is closed or its number is used again, the worst result is a wrong count.
class SocketGauge {
 public:
  // `peer` is the far end as gRPC names it, such as "ipv4:127.0.0.1:7000". Finds nothing unless
  // exactly one of this process's first few hundred files leads there.
  static std::optional<SocketGauge> Find(const std::string& peer);

  // Bytes since the socket opened, or 0 where the kernel does not say.
  uint64_t Written() const;

 private:
  explicit SocketGauge(int socket) : socket_(socket) {}

  int socket_;
};

}  // namespace dgdmax
