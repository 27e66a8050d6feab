#include "agent/tables/formats/times.h"

#include <chrono>
#include <cmath>

#include "absl/strings/str_format.h"
#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

constexpr double kMostSeconds = 2.5e11;

}  // namespace

std::string DateText(double seconds) {
  if (!(std::abs(seconds) < kMostSeconds)) return FormatNumber(seconds);
  const std::chrono::sys_seconds time{std::chrono::seconds(std::llround(seconds))};
  const auto midnight = std::chrono::floor<std::chrono::days>(time);
  const std::chrono::year_month_day date(midnight);
  const std::string day = absl::StrFormat("%04d-%02u-%02u", int{date.year()},
                                          unsigned{date.month()}, unsigned{date.day()});
  return time == midnight ? day : day + " " + ClockText((time - midnight).count());
}

std::string ClockText(double seconds) {
  if (!(std::abs(seconds) < kMostSeconds)) return FormatNumber(seconds);
  const int64_t whole = std::llround(std::abs(seconds));
  return absl::StrFormat("%s%02d:%02d:%02d", seconds < 0 ? "-" : "", whole / 3600, whole / 60 % 60,
                         whole % 60);
}

}  // namespace dgdmax
