#include "agent/tables/formats/display_formats.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

constexpr double kSecondsPerDay = 86400;
// A number that is out of all range stays a number.
constexpr double kMostSeconds = 2.5e11;
// In days since 1970.
constexpr double kFirstDayOfSpss = -141428;
constexpr double kFirstDayOf1960 = -3653;

// "12:30:00".
std::string ClockText(double seconds) {
  if (!(std::abs(seconds) < kMostSeconds)) return FormatNumber(seconds);
  const int64_t whole = std::llround(std::abs(seconds));
  return absl::StrFormat("%s%02d:%02d:%02d", seconds < 0 ? "-" : "", whole / 3600, whole / 60 % 60,
                         whole % 60);
}

// "2024-01-31", or "2024-01-31 12:30:00", from seconds since 1970.
std::string DateText(double seconds) {
  if (!(std::abs(seconds) < kMostSeconds)) return FormatNumber(seconds);
  const int64_t whole = std::llround(seconds);
  return absl::FormatTime(
      std::fmod(whole, kSecondsPerDay) == 0 ? "%E4Y-%m-%d" : "%E4Y-%m-%d %H:%M:%S",
      absl::FromUnixSeconds(whole), absl::UTCTimeZone());
}

}  // namespace

DisplayFormat::DisplayFormat(StatisticsProgram program, std::string_view format)
    : name_(format.substr(0, format.find_last_not_of("0123456789. ") + 1)) {
  absl::AsciiStrToUpper(&name_);
  if (program == StatisticsProgram::kStata) {
    ReadStata(format);
  } else if (IsListed(name_, "TIME DTIME MTIME TIMEAMPM TOD HHMM MMSS E8601T* B8601T* IS8601T*")) {
    shown_ = Shown::kClock;
  } else if (program == StatisticsProgram::kSpss) {
    if (IsListed(name_, "DATE ADATE EDATE JDATE SDATE QYR MOYR WKYR DATETIME YMDHMS")) {
      ShowDates(kFirstDayOfSpss, 1);
    }
  } else if (IsListed(name_,
                      "DATETIME DATEAMPM DTDATE MDYAMPM NLDATM* E8601DT B8601DT IS8601DT "
                      "E8601DZ E8601DN")) {
    ShowDates(kFirstDayOf1960, 1);
  } else if (IsListed(name_,
                      "DATE DDMMYY* MMDDYY* YYMM* MMYY* MONYY YYMON YYQ* WORDDAT* WEEKDAT* "
                      "JULIAN NLDATE* EURDF* YEAR E8601DA B8601DA IS8601DA")) {
    ShowDates(kFirstDayOf1960, kSecondsPerDay);
  } else {
    is_users_own_ =
        !name_.empty() && !IsListed(name_,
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

// The ids of ECMA-376, with those of East Asian and Thai calendars.
Shown ShownByBuiltIn(int64_t id) {
  const auto within = [id](int first, int last) { return id >= first && id <= last; };
  if (within(18, 21) || within(45, 47)) return Shown::kClock;
  const bool date = within(14, 22) || within(27, 36) || within(50, 58) || within(71, 81);
  return date ? Shown::kDate : Shown::kNumber;
}

Shown ShownByCode(std::string_view code) {
  std::string letters;
  for (size_t i = 0; i < code.size(); ++i) {
    if (code[i] == '"' || code[i] == '[') {
      // Literal text, or a colour, condition or currency.
      i = std::min(code.find(code[i] == '"' ? '"' : ']', i + 1), code.size());
    } else if (code[i] == '\\' || code[i] == '_' || code[i] == '*') {
      ++i;
    } else {
      letters += absl::ascii_tolower(code[i]);
    }
  }
  const auto has = [&](const char* any) { return letters.find_first_of(any) != letters.npos; };
  // Such as 0.0 days, or LibreOffice's "Standard".
  if ((has("0#?") && !has(":")) || has("nl")) return Shown::kNumber;
  if (has("yd")) return Shown::kDate;
  if (has("hs:")) return Shown::kClock;
  return has("m") ? Shown::kDate : Shown::kNumber;
}

std::string SpellWorkbookNumber(double number, Shown shown, bool from_1904) {
  if (shown == Shown::kNumber) return FormatNumber(number);
  if (shown == Shown::kClock) return ClockText(number * kSecondsPerDay);
  const double first_day_of_1970 = from_1904 ? 24107 : 25569;
  return DateText((number - first_day_of_1970) * kSecondsPerDay);
}

}  // namespace dgdmax
