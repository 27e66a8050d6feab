#pragma once

#include <string>
#include <string_view>

namespace dgdmax {

enum class StatisticsProgram { kSpss, kStata, kSas };

// A variable's display format, which alone tells dates and times from other numbers.
class DisplayFormat {
 public:
  DisplayFormat(StatisticsProgram program, std::string_view format);

  // Without width and decimals, in upper case: DATE for date9.
  const std::string& name() const { return name_; }
  // Whether it seems to be one that a user of SAS defined, to label values.
  bool is_users_own() const { return is_users_own_; }
  std::string Spell(double number) const;

 private:
  enum class Shown { kNumber, kDate, kClock };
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
