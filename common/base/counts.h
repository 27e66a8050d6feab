#pragma once

#include <algorithm>
#include <cstdint>

namespace dgdmax {

// A count that crossed the network as a finite double. A faulty neighbour may have made it any.
inline int64_t ToCount(double sum) { return static_cast<int64_t>(std::clamp(sum, 0.0, 0x1p62)); }

}  // namespace dgdmax
