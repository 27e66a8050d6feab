#pragma once

#include <string>

namespace dgdmax {

// The built-in data, as CSV: simulated machines at four plants, and whether each one fails. One
// small plant has other causes of failure than the rest, so a model for the average serves it
// badly.
std::string DemoCsv();

}  // namespace dgdmax
