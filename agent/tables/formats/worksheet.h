#pragma once

#include <optional>
#include <string>
#include <vector>

#include "agent/tables/csv/records.h"
#include "agent/tables/formats/display_formats.h"
#include "agent/tables/limits.h"
#include "agent/tables/text/byte_source.h"

namespace dgdmax {

// What a workbook's cells refer to: its shared strings, and the styles that make numbers dates.
class CellContext {
 public:
  absl::Status ReadStrings(ByteSource& xml);
  absl::Status ReadStyles(ByteSource& xml);
  void CountDaysFrom1904() { from_1904_ = true; }

  std::optional<std::string_view> String(int64_t index) const;
  std::string Spell(double number, int64_t style) const;

 private:
  std::string strings_;
  std::vector<size_t> string_ends_;
  std::vector<Shown> styles_;
  bool from_1904_ = false;
};

// The number that the text spells in digits alone, or -1.
int64_t ParseIndex(std::string_view text);

// A sheet's cells as its CSV file would have them, but with numbers in full, and without the empty
// columns on the left. A record's line is its row.
struct Worksheet {
  Records records;
  // For each column, whether some cell is stored as a number.
  std::vector<bool> typed;
};

absl::StatusOr<Worksheet> ReadWorksheet(const std::string& path, ByteSource& xml,
                                        const CellContext& context, Expansion expansion);

// Reads no further than the first value.
bool HasAnyValue(ByteSource& xml);

}  // namespace dgdmax
