#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace dgdmax {

// Workbooks and statistics files store dates and times as numbers, and only a display format tells
// them apart. They are spelled here as a CSV file would have them.
enum class Shown : uint8_t { kNumber, kDate, kClock };

// What a workbook's format shows: one that is built in, or one such as "yyyy-mm-dd".
Shown ShownByBuiltIn(int64_t id);
Shown ShownByCode(std::string_view code);
std::string SpellWorkbookNumber(double number, Shown shown, bool from_1904);

enum class StatisticsProgram { kSpss, kStata, kSas };

// The display format of a variable in a statistics file.
class DisplayFormat {
 public:
  DisplayFormat(StatisticsProgram program, std::string_view format);

  // Without width and decimals, in upper case: DATE for date9.
  const std::string& name() const { return name_; }
  // Whether it seems to be one that a user of SAS defined, to label values.
  bool is_users_own() const { return is_users_own_; }
  std::string Spell(double number) const;

 private:
  void ShowDates(double first_day, double seconds_per_unit);
  void ReadStata(std::string_view format);

  std::string name_;
  bool is_users_own_ = false;
  Shown shown_ = Shown::kNumber;
  // In seconds since 1970.
  double zero_ = 0;
  double unit_ = 1;
};

}  // namespace dgdmax
