#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/base/status.h"
#include "coordinator/graph/graph.h"

namespace dgdmax {

// A file's text from any editor, without a byte-order mark and with LF ending each line. Of UTF-16
// only ASCII is kept and the rest becomes '?', which is enough for numbers, host names and PEM.
std::string PlainText(std::string_view text);

// Both formats are lines of numbers with spaces, tabs, commas or semicolons between them. A '#' or
// '%' starts a comment. Errors cite `path` and the line.

// One edge "i j" per line.
absl::StatusOr<std::vector<Edge>> ParseEdgeList(std::string_view text, const std::string& path);

struct MatrixFile {
  struct Entry {
    int row;
    int column;
    double value;
  };

  // Those that are not zero, in the file's order.
  std::vector<Entry> entries;
  // The line of each row, from 1.
  std::vector<int> lines;
};

// One row of a square matrix per line.
absl::StatusOr<MatrixFile> ParseMatrix(std::string_view text, const std::string& path);

}  // namespace dgdmax
