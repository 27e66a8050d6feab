#include "common/net/proxy.h"

#include <event2/http.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdlib>
#include <memory>
#include <thread>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/files.h"
#include "common/log.h"
#include "common/net/connect.h"

namespace dgdmax {
namespace {

absl::StatusOr<std::string> CheckedLogin(absl::string_view text, const std::string& place) {
  absl::ConsumePrefix(&text, "\xEF\xBB\xBF");
  while (absl::ConsumeSuffix(&text, "\n") || absl::ConsumeSuffix(&text, "\r")) {
  }
  const std::string login(text);
  if (absl::StrContains(login, ':') && Printable(login) == login) return login;
  return BadInput(place, ": the proxy's login must be one line of UTF-8, USER:PASSWORD");
}

void SetPatience(const Socket& socket, int option, time_t seconds) {
  const timeval patience{.tv_sec = seconds};
  setsockopt(socket.get(), SOL_SOCKET, option, &patience, sizeof patience);
}

bool SendAll(const Socket& socket, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = send(socket.get(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR) return false;
    if (count > 0) bytes.remove_prefix(count);
  }
  return true;
}

// One byte at a time, since what follows the head belongs to the tunnel.
std::string ReadHead(const Socket& socket) {
  constexpr size_t kLongestHead = 16 << 10;
  std::string head;
  for (char byte = 0; head.size() < kLongestHead && recv(socket.get(), &byte, 1, 0) == 1;) {
    if (byte != '\r') head.push_back(byte);
    if (head.ends_with("\n\n")) return head;
  }
  return "";
}

absl::StatusOr<Socket> OpenTunnel(const Proxy& proxy, const Address& address) {
  constexpr time_t kAnswerSeconds = 30;
  ASSIGN_OR_RETURN(const std::vector<Address> places, LookUp(proxy.address));
  ASSIGN_OR_RETURN(Connection connection, ConnectToAny(places));
  const Socket& socket = connection.socket;
  const int on = 1;
  setsockopt(socket.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  SetPatience(socket, SO_RCVTIMEO, kAnswerSeconds);
  const std::string target = address.ToString();
  std::string request = absl::StrCat("CONNECT ", target, " HTTP/1.1\r\nHost: ", target, "\r\n");
  if (!proxy.login.empty()) {
    absl::StrAppend(&request, "Proxy-Authorization: Basic ", absl::Base64Escape(proxy.login),
                    "\r\n");
  }
  const std::string head = SendAll(socket, request + "\r\n") ? ReadHead(socket) : "";
  const std::string answer = head.substr(0, head.find('\n'));
  const std::vector<std::string> words = absl::StrSplit(answer, ' ');
  if (words.size() < 2 || !words[0].starts_with("HTTP/")) return Failure("it gave no HTTP answer");
  if (words[1] == "401" || words[1] == "407") {
    if (!proxy.login.empty()) return BadInput("it refused the login");
    return BadInput("it wants a login: give --proxy-login FILE, or set ", kProxyLoginVariable);
  }
  const std::string refusal = "it answered CONNECT with " + Quoted(answer);
  if (words[1] == "403" || words[1] == "429") return absl::PermissionDeniedError(refusal);
  if (!words[1].starts_with('2')) return Failure(refusal);
  SetPatience(socket, SO_RCVTIMEO, 0);
  return std::move(connection.socket);
}

void CopyUntilEnd(const Socket& from, const Socket& to) {
  std::string block(64 << 10, '\0');
  while (true) {
    const ssize_t count = recv(from.get(), block.data(), block.size(), 0);
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0 || !SendAll(to, {block.data(), static_cast<size_t>(count)})) break;
    // A proxy that holds back a short write until the last is acknowledged would add 40 ms to it.
    // The local socket ignores this.
    const int on = 1;
    setsockopt(from.get(), IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
  }
  // That also wakes the thread of the other direction.
  shutdown(to.get(), SHUT_RDWR);
}

// gRPC takes an open socket only without TLS, so it is given a name to dial.
absl::StatusOr<Socket> AwaitGrpc(const std::function<void(const std::string&)>& ready) {
  constexpr time_t kCallSeconds = 10;
  const Socket listener(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  sockaddr_un name{.sun_family = AF_UNIX};
  auto* generic = reinterpret_cast<sockaddr*>(&name);
  socklen_t size = sizeof name;
  // Given no name, Linux picks an abstract one of five hexadecimal digits.
  if (bind(listener.get(), generic, sizeof name.sun_family) != 0 ||
      listen(listener.get(), 1) != 0 || getsockname(listener.get(), generic, &size) != 0) {
    return Failure(FileError("open", "a local socket"));
  }
  SetPatience(listener, SO_RCVTIMEO, kCallSeconds);
  ready(absl::StrCat("unix-abstract:", &name.sun_path[1]));
  Socket caller(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC));
  ucred owner{};
  size = sizeof owner;
  if (getsockopt(caller.get(), SOL_SOCKET, SO_PEERCRED, &owner, &size) != 0 ||
      owner.pid != getpid()) {
    return Failure("this process did not take up the tunnel");
  }
  return caller;
}

}  // namespace

absl::StatusOr<Proxy> Proxy::Read(const std::string& url, const std::string& login_file) {
  constexpr size_t kLargestLoginFile = 4096;
  constexpr int kHttpPort = 80;
  const std::string whole = absl::StrContains(url, "://") ? url : "http://" + url;
  const std::unique_ptr<evhttp_uri, decltype(&evhttp_uri_free)> parts(
      evhttp_uri_parse(whole.c_str()), evhttp_uri_free);
  // The URL is not quoted, as it may hold a password.
  const absl::Status malformed = BadInput("--proxy must be http://HOST:PORT");
  if (!parts || !absl::StartsWithIgnoreCase(whole, "http://") ||
      evhttp_uri_get_host(parts.get()) == nullptr)
    return malformed;
  const int port = evhttp_uri_get_port(parts.get());
  const auto address = Address::Parse(
      absl::StrCat(evhttp_uri_get_host(parts.get()), ":", port < 0 ? kHttpPort : port));
  if (!address.ok()) return malformed;
  Proxy proxy{*address};
  if (!login_file.empty()) {
    ASSIGN_OR_RETURN(const std::string text, ReadFile(login_file, kLargestLoginFile));
    ASSIGN_OR_RETURN(proxy.login, CheckedLogin(text, login_file));
  } else if (const char* in_url = evhttp_uri_get_userinfo(parts.get())) {
    LogWarning("other users of this machine can read a login in --proxy; use --proxy-login FILE");
    const std::unique_ptr<char, decltype(&std::free)> decoded(evhttp_uridecode(in_url, 0, nullptr),
                                                              std::free);
    ASSIGN_OR_RETURN(proxy.login, CheckedLogin(decoded.get(), "--proxy"));
  } else if (const char* text = std::getenv(kProxyLoginVariable);
             text != nullptr && *text != '\0') {
    ASSIGN_OR_RETURN(proxy.login, CheckedLogin(text, kProxyLoginVariable));
  }
  return proxy;
}

absl::Status ServeThroughProxy(const Proxy& proxy, const Address& address,
                               const std::function<void(const std::string&)>& ready) {
  const absl::StatusOr<Socket> outer = OpenTunnel(proxy, address);
  if (!outer.ok()) return At("the proxy " + proxy.address.ToString(), outer.status());
  ASSIGN_OR_RETURN(const Socket inner, AwaitGrpc(ready));
  const std::jthread inward([&] { CopyUntilEnd(*outer, inner); });
  CopyUntilEnd(inner, *outer);
  return absl::OkStatus();
}

}  // namespace dgdmax
