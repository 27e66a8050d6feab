#include "common/process/control_group.h"

#include <cmath>
#include <filesystem>

#include "tests/support/testing.h"

namespace dgdmax {
namespace {

GroupLimits LimitsWith(const std::map<std::string, std::string>& files) {
  const TemporaryFolder root;
  for (const auto& [name, content] : files) {
    std::filesystem::create_directories(
        std::filesystem::path(root.path() + "/" + name).parent_path());
    root.Write(name, content);
  }
  return ReadGroupLimits(root.path());
}

TEST(ControlGroups, AnAncestorsLimitCountsInVersion2) {
  const GroupLimits limits =
      LimitsWith({{"proc/self/cgroup", "0::/slurm/job:7/step\n"},
                  {"sys/fs/cgroup/slurm/cpu.max", "max 100000\n"},
                  {"sys/fs/cgroup/slurm/job:7/memory.max", "4096\n"},
                  {"sys/fs/cgroup/slurm/job:7/step/memory.max", "max\n"},
                  {"sys/fs/cgroup/slurm/job:7/step/cpu.max", "150000 100000\n"},
                  {"sys/fs/cgroup/other/memory.max", "1\n"}});
  EXPECT_EQ(limits.bytes, 4096);
  EXPECT_EQ(limits.cores, 1.5);
}

TEST(ControlGroups, AContainerOfVersion1SeesItsGroupAsTheRoot) {
  const GroupLimits limits =
      LimitsWith({{"proc/self/cgroup", "4:memory:/docker/ab\n2:cpu,cpuacct:/a\n"},
                  {"sys/fs/cgroup/memory/memory.limit_in_bytes", "8192\n"},
                  {"sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n"},
                  {"sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n"},
                  {"sys/fs/cgroup/cpu/a/cpu.cfs_quota_us", "200000\n"},
                  {"sys/fs/cgroup/cpu/a/cpu.cfs_period_us", "100000\n"}});
  EXPECT_EQ(limits.bytes, 8192);
  EXPECT_EQ(limits.cores, 2);
  EXPECT_TRUE(std::isinf(LimitsWith({}).bytes));
}

}  // namespace
}  // namespace dgdmax
