#pragma once

#include <string>
#include <vector>

#include "common/net/address.h"

namespace dgdmax {

struct Host {
  Address address;
  bool outbound_only = false;
};

// The coordinator's host, then the agents': those of `agents`, or one per line of `file`. A host
// without a port gets the first from kPartyPort that no other party on that host has.
// The word outbound-only may follow an agent's.
absl::StatusOr<std::vector<Host>> ReadHosts(const std::string& coordinator,
                                            const std::vector<std::string>& agents,
                                            const std::string& file);

}  // namespace dgdmax
