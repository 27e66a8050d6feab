#pragma once

#include <string>

#include "common/base/status.h"

namespace dgdmax {

inline bool IsStandardInput(const std::string& path) { return path == "-"; }

// The file as messages name it.
inline std::string ShownPath(const std::string& path) {
  return IsStandardInput(path) ? "standard input" : Printable(path);
}

// Where standard input is a pipe, replaces it with a file in memory that holds all of it. This
// process and its children can then read it again, as an agent does after a fault.
absl::Status HoldStandardInput();

}  // namespace dgdmax
