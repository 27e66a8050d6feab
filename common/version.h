#pragma once

namespace dgdmax {

// Parties whose protocol versions differ refuse each other.
inline constexpr int kProtocolVersion = 3;

const char* Version();

}  // namespace dgdmax
