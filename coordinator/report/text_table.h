#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace dgdmax {

using TextRows = std::vector<std::vector<std::string>>;

// An indented table for a terminal. `alignment` has '<' or '>' for each column, and its last stands
// for all further ones.
std::string AlignRows(TextRows rows, std::string_view alignment);

}  // namespace dgdmax
