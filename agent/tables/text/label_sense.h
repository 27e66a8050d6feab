#pragma once

#include <string>

namespace dgdmax {

// Whether, of two labels' keys, `one` reads more like the negative class than `other`: as "control"
// does beside "case", and "unemployed" beside "employed".
bool ReadsAsNegativeBeside(const std::string& one, const std::string& other);

}  // namespace dgdmax
