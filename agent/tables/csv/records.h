#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/status.h"

namespace dgdmax {

// A line of a CSV file that has some content, or several lines where a quoted cell spans them.
struct Record {
  int64_t line = 0;
  // Where its first cell is in Records::text.
  int64_t start = 0;
  int32_t cells = 0;
  // Cells up to the last that is not empty, and cells that are not empty.
  int32_t used = 0;
  int32_t filled = 0;
  bool starts_with_quote = false;
};

// A record of several lines, and those lines without the quotes that join them.
struct JoinedLines {
  int64_t line = 0;
  std::string text;
};

struct Records {
  // NUL-terminated cells, unquoted and trimmed.
  std::string text;
  std::vector<Record> list;
  // The lines whose cells are all empty.
  std::vector<int64_t> empty_rows;
  // The lines that were taken for comments, and might be rows.
  std::vector<int64_t> doubtful_comments;
  std::vector<JoinedLines> joined;

  // A record is built by one call of each of these, with AddCell for each cell.
  Record Begin(int64_t line) const { return {.line = line, .start = std::ssize(text)}; }
  absl::Status AddCell(std::string_view cell, Record& record);
  absl::Status End(const Record& record);

  std::vector<std::string_view> Cells(const Record& record) const;
  // The most common number of cells.
  int32_t UsualWidth() const;
};

// Splits UTF-8 lines that each end in '\n'. The separator ' ' stands for any run of blanks.
absl::StatusOr<Records> SplitRecords(const std::string& path, std::string_view lines,
                                     char separator);

// The separator that gives the first lines the most even width.
char GuessSeparator(std::string_view lines);

}  // namespace dgdmax
