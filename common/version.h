#pragma once

namespace dgdmax {

// Parties whose protocol versions differ refuse each other. It rises with the first change to the
// messages or the purposes after a release.
inline constexpr int kProtocolVersion = 4;

// The release, from version.txt.
const char* Version();

}  // namespace dgdmax
