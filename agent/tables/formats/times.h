#pragma once

#include <string>

namespace dgdmax {

// Dates and times that a format stores as numbers, spelled as a CSV file would have them. A number
// that is out of all range stays a number.

inline constexpr double kSecondsPerDay = 86400;

// "2024-01-31", or "2024-01-31 12:30:00", from seconds since 1970.
std::string DateText(double seconds);

// "12:30:00".
std::string ClockText(double seconds);

}  // namespace dgdmax
