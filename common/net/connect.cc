#include "common/net/connect.h"

#include <fcntl.h>
#include <netdb.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <memory>
#include <mutex>

#include "absl/strings/ascii.h"
#include "common/process/clock.h"

namespace dgdmax {
namespace {

using AddressList = std::unique_ptr<addrinfo, decltype(&freeaddrinfo)>;

// Null if there are none.
AddressList FindAddresses(const Address& address) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int error =
      getaddrinfo(address.host.c_str(), absl::StrCat(address.port).c_str(), &hints, &found);
  return {error == 0 ? found : nullptr, freeaddrinfo};
}

// A neighbour may not wait for a slow name server, but it gives the next attempt a chance.
class SlowAnswers {
 public:
  // Only once, since the name may move.
  std::vector<Address> Take(const Address& name) {
    const std::lock_guard lock(mutex_);
    std::erase_if(answers_, [](const auto& entry) {
      return MonotonicSeconds() - entry.second.first > kKeptSeconds;
    });
    const auto found = answers_.extract(name.ToString());
    return found ? found.mapped().second : std::vector<Address>();
  }

  void Keep(const Address& name, const std::vector<Address>& answer) {
    const std::lock_guard lock(mutex_);
    answers_[name.ToString()] = {MonotonicSeconds(), answer};
  }

 private:
  static constexpr double kKeptSeconds = 60;

  std::mutex mutex_;
  std::map<std::string, std::pair<double, std::vector<Address>>> answers_;
};

// Leaves the cause in errno if it gives no socket.
Socket StartConnecting(const Address& address) {
  const AddressList place = FindAddresses(address);
  if (!place) return Socket();
  Socket made(socket(place->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (made.get() < 0) return made;
  if (connect(made.get(), place->ai_addr, place->ai_addrlen) == 0 || errno == EINPROGRESS)
    return made;
  const int cause = errno;
  made = Socket();
  errno = cause;
  return made;
}

}  // namespace

Socket::~Socket() {
  if (descriptor_ >= 0) close(descriptor_);
}

absl::StatusOr<std::vector<Address>> LookUp(const Address& address) {
  constexpr double kSlowSeconds = 0.5;
  // Never destroyed, since a look-up may outlast main.
  static auto* const slow_answers = new SlowAnswers;
  std::vector<Address> answer = slow_answers->Take(address);
  if (!answer.empty()) return answer;
  const double start = MonotonicSeconds();
  const AddressList found = FindAddresses(address);
  // By their place within their family.
  std::multimap<int, Address> ordered;
  std::map<int, int> in_family;
  for (const addrinfo* place = found.get(); place != nullptr; place = place->ai_next) {
    char host[NI_MAXHOST];
    if (getnameinfo(place->ai_addr, place->ai_addrlen, host, sizeof host, nullptr, 0,
                    NI_NUMERICHOST) == 0) {
      ordered.emplace(in_family[place->ai_family]++, Address{host, address.port});
    }
  }
  for (const auto& [turn, numeric] : ordered) answer.push_back(numeric);
  if (answer.empty()) return Failure("the host name does not resolve");
  if (MonotonicSeconds() - start > kSlowSeconds) slow_answers->Keep(address, answer);
  return answer;
}

absl::StatusOr<Connection> ConnectToAny(const std::vector<Address>& numeric) {
  constexpr int kHeadStartMilliseconds = 250;
  constexpr double kPatienceSeconds = 10;
  std::vector<Socket> sockets;
  std::vector<pollfd> pending;
  int cause = ETIMEDOUT;
  // A refusal tells more than that the other family has no route.
  const auto note = [&](int error) { cause = cause == ECONNREFUSED ? cause : error; };
  const auto any_pending = [&] {
    return std::ranges::any_of(pending, [](const pollfd& p) { return p.fd >= 0; });
  };
  const double deadline = MonotonicSeconds() + kPatienceSeconds;
  while ((sockets.size() < numeric.size() || any_pending()) && MonotonicSeconds() < deadline) {
    if (sockets.size() < numeric.size()) {
      sockets.push_back(StartConnecting(numeric[sockets.size()]));
      if (sockets.back().get() < 0) note(errno);
      pending.push_back({.fd = sockets.back().get(), .events = POLLOUT});
      if (pending.back().fd < 0) continue;
    }
    if (poll(pending.data(), pending.size(), kHeadStartMilliseconds) <= 0) continue;
    for (size_t i = 0; i < pending.size(); ++i) {
      if (pending[i].revents == 0) continue;
      int error = 0;
      socklen_t size = sizeof error;
      getsockopt(pending[i].fd, SOL_SOCKET, SO_ERROR, &error, &size);
      if (error == 0 && fcntl(pending[i].fd, F_SETFL, 0) == 0)
        return Connection{std::move(sockets[i]), numeric[i]};
      note(error);
      pending[i].fd = -1;
    }
  }
  return Failure(absl::AsciiStrToLower(std::strerror(any_pending() ? ETIMEDOUT : cause)));
}

}  // namespace dgdmax
