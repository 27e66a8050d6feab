#include "agent/design/dealing.h"
#include "agent/tables/shard_file.h"
#include "common/files.h"
#include "proto/job.pb.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

TEST(ShardsTest, CiteTheUsersFileAndNoticeAnyDamage) {
  const TemporaryFolder folder;
  v1::Job job;
  job.mutable_site()->add_data(folder.Write("rows", "1 1:1\n\n# note\n0 2:1\n"));
  job.mutable_task()->mutable_data()->set_split(v1::SPLIT_CONTIGUOUS);
  const auto dealt = DealJob(job, 2);
  ASSERT_OK(dealt);
  const std::string path = folder.path() + "/shard";
  ASSERT_OK(WriteShardFile(path, dealt->train->Shard(1)));
  const auto shard = ReadDataFile({path}, {});
  ASSERT_OK(shard);
  EXPECT_EQ(shard->Place(0), job.site().data(0) + ":4");

  const std::string bytes = ReadFile(path, 1 << 20).value();
  for (size_t i = bytes.find('\n') + 1; i < bytes.size(); ++i) {
    std::string damaged = bytes;
    damaged[i] ^= 0x10;
    EXPECT_TRUE(IsBadInput(ReadDataFile({folder.Write("bad", damaged)}, {}).status(), "damaged"));
  }
}

}  // namespace
}  // namespace dgdmax
