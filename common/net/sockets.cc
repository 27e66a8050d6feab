#include "common/net/sockets.h"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <set>
#include <string>

#include "absl/cleanup/cleanup.h"

namespace dgdmax {
namespace {

in_port_t& PortField(sockaddr* address) {
  if (address->sa_family == AF_INET6) return reinterpret_cast<sockaddr_in6*>(address)->sin6_port;
  return reinterpret_cast<sockaddr_in*>(address)->sin_port;
}

// Leaves the cause of a failure in errno.
bool BindAndListen(int listener, addrinfo* place, int* port) {
  // SO_REUSEADDR lets a restart take the port at once; unlike SO_REUSEPORT, it does not share it.
  const int on = 1;
  const int off = 0;
  if (place->ai_family == AF_INET6)
    setsockopt(listener, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
  PortField(place->ai_addr) = htons(*port);
  if (listener < 0 || setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
      bind(listener, place->ai_addr, place->ai_addrlen) != 0 || listen(listener, SOMAXCONN) != 0 ||
      getsockname(listener, place->ai_addr, &place->ai_addrlen) != 0) {
    return false;
  }
  *port = ntohs(PortField(place->ai_addr));
  return true;
}

}  // namespace

absl::Status ListenOn(Address* address, const std::function<void(int)>& own) {
  const std::string refusal = absl::StrCat("cannot listen on ", address->ToString(), ": ");
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* places = nullptr;
  if (const int error = getaddrinfo(address->host.c_str(), nullptr, &hints, &places); error != 0) {
    return BadInput(refusal, gai_strerror(error));
  }
  const absl::Cleanup release = [places] { freeaddrinfo(places); };
  absl::Status status = BadInput(refusal, "this machine has no such address");
  std::set<std::string> seen;
  for (addrinfo* place = places; place != nullptr; place = place->ai_next) {
    if (!seen.emplace(reinterpret_cast<char*>(place->ai_addr), place->ai_addrlen).second) continue;
    const int listener = socket(place->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (BindAndListen(listener, place, &address->port)) {
      own(listener);
      status = absl::OkStatus();
      continue;
    }
    const int error = errno;
    if (listener >= 0) close(listener);
    if (error == EAFNOSUPPORT && address->host == "::") {
      address->host = "0.0.0.0";
      return ListenOn(address, own);
    }
    if (error != EADDRNOTAVAIL && error != EAFNOSUPPORT) {
      return BadInput(refusal, error == EADDRINUSE ? "the port is in use" : std::strerror(error));
    }
  }
  return status;
}

}  // namespace dgdmax
