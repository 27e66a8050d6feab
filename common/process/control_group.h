#pragma once

#include <limits>
#include <string>

namespace dgdmax {

// The tightest limits of this process's control groups and their ancestors, in version 1 or 2.
struct GroupLimits {
  double bytes = std::numeric_limits<double>::infinity();
  double cores = std::numeric_limits<double>::infinity();
};

// `root` holds proc/ and sys/.
GroupLimits ReadGroupLimits(const std::string& root = "/");

}  // namespace dgdmax
