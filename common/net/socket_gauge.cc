#include "common/net/socket_gauge.h"

#include <netdb.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <cerrno>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"

namespace dgdmax {
namespace {

// Linux's tcp_info as far as it is needed. The C library's stops short of these counters, and the
// kernel's header clashes with it.
struct TcpCounters {
  char first_others[144];
  uint32_t unsent_bytes;
  char further_others[52];
  uint64_t sent_bytes;
  uint64_t resent_bytes;
};

// "HOST:PORT" without brackets, or empty.
std::string FarEndOf(int socket) {
  sockaddr_storage storage = {};
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof(storage);
  char host[NI_MAXHOST];
  char port[NI_MAXSERV];
  if (getpeername(socket, address, &size) != 0 ||
      getnameinfo(address, size, host, sizeof(host), port, sizeof(port),
                  NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
    return "";
  }
  return absl::StrCat(absl::StrReplaceAll(host, {{"::ffff:", ""}}), ":", port);
}

}  // namespace

std::optional<SocketGauge> SocketGauge::Find(const std::string& peer) {
  // Files get the lowest free numbers, so a gap like this is the end of them.
  constexpr int kLongestGap = 16;
  constexpr int kFilesSearched = 256;
  const std::string wanted = absl::StrReplaceAll(
      peer, {{"ipv4:", ""}, {"ipv6:", ""}, {"%5B", ""}, {"%5D", ""}, {"[", ""}, {"]", ""}});
  std::optional<SocketGauge> found;
  for (int socket = 0, gap = 0; socket < kFilesSearched && gap < kLongestGap; ++socket) {
    const std::string far_end = FarEndOf(socket);
    gap = far_end.empty() && errno == EBADF ? gap + 1 : 0;
    if (far_end.empty() || far_end != wanted) continue;
    if (found) return std::nullopt;
    found = SocketGauge(socket);
  }
  return found;
}

uint64_t SocketGauge::Written() const {
  TcpCounters counters = {};
  socklen_t size = sizeof(counters);
  if (getsockopt(socket_, IPPROTO_TCP, TCP_INFO, &counters, &size) != 0) {
    return 0;
  }
  return counters.sent_bytes - counters.resent_bytes + counters.unsent_bytes;
}

}  // namespace dgdmax
