#include "common/process/control_group.h"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <vector>

#include "absl/strings/str_split.h"

namespace dgdmax {
namespace {

// Where there is no limit, a file is absent or says "max" or -1.
void TightenBy(const std::filesystem::path& group, GroupLimits& limits) {
  for (const char* name : {"memory.max", "memory.limit_in_bytes"}) {
    if (double bytes = 0; std::ifstream(group / name) >> bytes) {
      limits.bytes = std::min(limits.bytes, bytes);
    }
  }
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  if (quota > 0 && period > 0) limits.cores = std::min(limits.cores, quota / period);
}

}  // namespace

GroupLimits ReadGroupLimits(const std::string& root) {
  const std::filesystem::path top(root);
  GroupLimits limits;
  std::ifstream memberships(top / "proc/self/cgroup");
  for (std::string line; std::getline(memberships, line);) {
    // The hierarchy's number, its controllers (none in version 2), and the group.
    const std::vector<std::string> fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() != 3) continue;
    for (const auto controller : absl::StrSplit(fields[1], ',')) {
      if (!controller.empty() && controller != "memory" && controller != "cpu") continue;
      std::filesystem::path group = top / "sys/fs/cgroup" / std::string(controller);
      TightenBy(group, limits);
      for (const auto& step : std::filesystem::path(fields[2]).relative_path()) {
        TightenBy(group /= step, limits);
      }
    }
  }
  return limits;
}

}  // namespace dgdmax
