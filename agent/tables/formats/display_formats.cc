#include "agent/tables/formats/display_formats.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "agent/tables/formats/times.h"
#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

// In days since 1970.
constexpr double kFirstDayOfSpss = -141428;
constexpr double kFirstDayOf1960 = -3653;

// A name that ends in * is the start of several.
bool IsAmongFormats(const std::string& name, absl::string_view list) {
  for (const absl::string_view entry : absl::StrSplit(list, ' ')) {
    const absl::string_view stem = entry.substr(0, entry.find('*'));
    if (stem == entry ? name == stem : absl::StartsWith(name, stem)) return true;
  }
  return false;
}

}  // namespace

DisplayFormat::DisplayFormat(StatisticsProgram program, std::string_view format)
    : name_(format.substr(0, format.find_last_not_of("0123456789. ") + 1)) {
  absl::AsciiStrToUpper(&name_);
  if (program == StatisticsProgram::kStata) {
    ReadStata(format);
  } else if (IsAmongFormats(name_,
                            "TIME DTIME MTIME TIMEAMPM TOD HHMM MMSS E8601T* B8601T* IS8601T*")) {
    shown_ = Shown::kClock;
  } else if (program == StatisticsProgram::kSpss) {
    if (IsAmongFormats(name_, "DATE ADATE EDATE JDATE SDATE QYR MOYR WKYR DATETIME YMDHMS")) {
      ShowDates(kFirstDayOfSpss, 1);
    }
  } else if (IsAmongFormats(name_,
                            "DATETIME DATEAMPM DTDATE MDYAMPM NLDATM* E8601DT B8601DT IS8601DT "
                            "E8601DZ E8601DN")) {
    ShowDates(kFirstDayOf1960, 1);
  } else if (IsAmongFormats(name_,
                            "DATE DDMMYY* MMDDYY* YYMM* MMYY* MONYY YYMON YYQ* WORDDAT* WEEKDAT* "
                            "JULIAN NLDATE* EURDF* YEAR E8601DA B8601DA IS8601DA")) {
    ShowDates(kFirstDayOf1960, kSecondsPerDay);
  } else {
    is_users_own_ = !name_.empty() &&
                    !IsAmongFormats(name_,
                                    "$ $F $CHAR $UPCASE $VARYING CHAR BEST* F D E Z COMMA* DOLLAR* "
                                    "EURO* PERCENT* NUMX NLNUM* NLMNY* NEGPAREN HEX SSN");
  }
}

void DisplayFormat::ShowDates(double first_day, double seconds_per_unit) {
  shown_ = Shown::kDate;
  zero_ = first_day * kSecondsPerDay;
  unit_ = seconds_per_unit;
}

void DisplayFormat::ReadStata(std::string_view format) {
  constexpr double kYear = 365.2425 * kSecondsPerDay;
  constexpr std::pair<std::string_view, double> kUnits[] = {
      {"tc", 1e-3},       {"tC", 1e-3},       {"td", kSecondsPerDay}, {"d", kSecondsPerDay},
      {"tw", kYear / 52}, {"tm", kYear / 12}, {"tq", kYear / 4},      {"th", kYear / 2}};
  format.remove_prefix(std::min(format.find_first_not_of("%-"), format.size()));
  for (const auto& [start, unit] : kUnits) {
    // Weeks, months and quarters become a day early in them.
    if (format.starts_with(start))
      ShowDates(kFirstDayOf1960 + (unit > kSecondsPerDay ? 3 : 0), unit);
  }
}

std::string DisplayFormat::Spell(double number) const {
  if (shown_ == Shown::kNumber) return FormatNumber(number);
  if (shown_ == Shown::kClock) return ClockText(number);
  const double seconds = zero_ + unit_ * number;
  return DateText(unit_ < kSecondsPerDay ? seconds
                                         : std::floor(seconds / kSecondsPerDay) * kSecondsPerDay);
}

}  // namespace dgdmax
