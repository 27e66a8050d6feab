#pragma once

#include <functional>

#include "common/net/address.h"

namespace dgdmax {

// Gives `own` a non-blocking listening socket for each of this machine's addresses that the host
// stands for. A port of 0 is replaced by the one that was bound. [::] stands for all, of IPv4 too.
absl::Status ListenOn(Address* address, const std::function<void(int)>& own);

}  // namespace dgdmax
