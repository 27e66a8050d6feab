#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "agent/tables/formats/xml.h"

namespace dgdmax {

// What a workbook's cells refer to: its shared strings, and the styles that make numbers dates.
class CellContext {
 public:
  absl::Status ReadStrings(ByteSource& xml);
  absl::Status ReadStyles(ByteSource& xml);
  void CountDaysFrom1904() { first_day_of_1970_ = 24107; }

  std::optional<std::string_view> String(int64_t index) const;
  // Empty if the style shows a number as a number.
  std::optional<std::string> TimeText(double number, int64_t style) const;

 private:
  enum class Shown : uint8_t { kNumber, kDate, kClock };
  static Shown ShownByBuiltIn(int64_t id);
  static Shown ShownByCode(std::string_view code);

  std::string strings_;
  std::vector<size_t> string_ends_;
  std::vector<Shown> styles_;
  double first_day_of_1970_ = 25569;
};

// Whether an element's text is part of a string, and not of its phonetic reading.
bool HoldsStringText(const XmlElement& element);

// Adds a piece of a cell's text.
absl::Status AppendCellText(std::string_view piece, std::string& text);

// Turns _x000D_ and the like into what they stand for.
void UnescapeCellText(std::string& text);

// The number that the text spells in digits alone, or -1.
int64_t ParseIndex(std::string_view text);

}  // namespace dgdmax
