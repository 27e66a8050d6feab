#pragma once

#include <map>
#include <string>

#include "agent/collectives/network.h"
#include "common/tls/credentials.h"

namespace dgdmax {

// An agent shares keys with this many others on each side, in a ring by id. So all pairs do up to
// 65 agents, and in a larger job it takes 64 agents to cut the rest in two.
inline constexpr int kPartnersOnEachSide = 32;

// Whether sites let a later masked job go without them.
struct DropoutConsent {
  bool own = true;
  // By id. AgreeOnMasks fills it in.
  std::map<int, bool> of_sites;
};

// Collective: agrees on new keys between pairs of agents, and gives `network` their masks.
// `occasion` must be the same at all agents, and never recur. With `own` credentials, each key is
// signed together with it.
absl::Status AgreeOnMasks(const std::string& occasion, const Credentials* own, Network& network,
                          Network::Masked what = Network::Masked::kAllSums,
                          DropoutConsent* consent = nullptr);

}  // namespace dgdmax
