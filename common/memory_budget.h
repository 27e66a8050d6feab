#pragma once

#include <string>

#include "common/base/status.h"

namespace dgdmax {

// Refuses, as bad input, `bytes` more than the machine, the control group or the address-space
// limit can give. `purpose` completes "... needs about 12 GiB of memory". The bytes may be spread
// evenly over several processes, each with an address space of its own.
absl::Status CheckMemoryFor(double bytes, const std::string& purpose, int processes = 1);

}  // namespace dgdmax
