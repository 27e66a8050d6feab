#pragma once

#include <string_view>

#include "common/base/status.h"

namespace dgdmax {

// These name a format that cannot be read, by the start of a file's bytes or of its decoded lines.
absl::Status RefuseOtherBinary(std::string_view start);
absl::Status RefuseOtherText(std::string_view start);

}  // namespace dgdmax
