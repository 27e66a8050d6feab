#include "common/memory_budget.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "absl/strings/str_format.h"
#include "common/process/control_group.h"

namespace dgdmax {
namespace {

double ObtainableBytes(int processes) {
  const auto page = static_cast<double>(sysconf(_SC_PAGESIZE));
  double mapped_pages = 0;
  double resident_pages = 0;
  std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages;
  const double physical =
      std::min(page * static_cast<double>(sysconf(_SC_PHYS_PAGES)), ReadGroupLimits().bytes);
  double obtainable = physical - page * resident_pages;
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    const double unmapped = static_cast<double>(limit.rlim_cur) - page * mapped_pages;
    obtainable = std::min(obtainable, processes * unmapped);
  }
  return std::max(obtainable, 0.0);
}

}  // namespace

absl::Status CheckMemoryFor(double bytes, const std::string& purpose, int processes) {
  constexpr double kNotWorthAsking = 1 << 20;
  constexpr double kGibibyte = 1 << 30;
  if (bytes < kNotWorthAsking) return absl::OkStatus();
  const double obtainable = ObtainableBytes(processes);
  if (bytes <= obtainable) return absl::OkStatus();
  return BadInput(absl::StrFormat("%s needs about %.2f GiB of memory, and %.2f GiB can be had",
                                  purpose, bytes / kGibibyte, obtainable / kGibibyte));
}

}  // namespace dgdmax
