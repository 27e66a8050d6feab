#include "common/net/address.h"

#include <arpa/inet.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"

namespace dgdmax {
namespace {

bool IsHostName(const std::string& host) {
  return !host.empty() && host.size() <= 253 && host[0] != '-' &&
         std::all_of(host.begin(), host.end(), [](char c) {
           return absl::ascii_isalnum(c) || c == '.' || c == '-' || c == '_';
         });
}

bool ParseIpv6(const std::string& host, in6_addr* address) {
  return inet_pton(AF_INET6, host.c_str(), address) == 1;
}

}  // namespace

absl::StatusOr<Address> Address::Parse(const std::string& text) {
  const size_t colon = text.rfind(':');
  Address address;
  if (colon == std::string::npos || !absl::SimpleAtoi(text.substr(colon + 1), &address.port) ||
      address.port < 0 || address.port > 65535) {
    return BadInput(Quoted(text), " is not HOST:PORT with a port from 0 to 65535");
  }
  address.host = text.substr(0, colon);
  const bool bracketed = address.host.starts_with('[') && address.host.ends_with(']');
  if (bracketed) address.host = address.host.substr(1, address.host.size() - 2);
  in6_addr ipv6{};
  if (bracketed ? !ParseIpv6(address.host, &ipv6) : !IsHostName(address.host)) {
    return BadInput(Quoted(text), " needs a host: a name, an IPv4 address or [an IPv6 address]");
  }
  return address;
}

std::string Address::ToString() const {
  if (host.find(':') != std::string::npos) return absl::StrCat("[", host, "]:", port);
  return absl::StrCat(host, ":", port);
}

bool Address::IsName() const {
  in_addr ipv4{};
  return host.find(':') == std::string::npos && inet_pton(AF_INET, host.c_str(), &ipv4) != 1;
}

bool Address::IsLoopback() const {
  if (in_addr ipv4{}; inet_pton(AF_INET, host.c_str(), &ipv4) == 1) {
    return ntohl(ipv4.s_addr) >> 24 == 127;
  }
  if (in6_addr ipv6{}; ParseIpv6(host, &ipv6)) return IN6_IS_ADDR_LOOPBACK(&ipv6);
  return host == "localhost";
}

bool Address::IsWildcard() const {
  if (in6_addr ipv6{}; ParseIpv6(host, &ipv6)) return IN6_IS_ADDR_UNSPECIFIED(&ipv6);
  return host == "0.0.0.0";
}

}  // namespace dgdmax
