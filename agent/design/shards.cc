#include "agent/design/shards.h"

#include <unistd.h>

#include "agent/design/dealing.h"
#include "agent/tables/shard_file.h"
#include "common/files.h"

namespace dgdmax {
namespace {

absl::Status WriteShards(const DealtFile& dealt, const std::string& folder,
                         std::string (*path_of)(const std::string&, int)) {
  int agent = 0;
  for (; agent < std::ssize(dealt.rows); ++agent) {
    RETURN_IF_ERROR(WriteShardFile(path_of(folder, agent), dealt.Shard(agent)));
  }
  // An earlier run may have left more.
  while (unlink(path_of(folder, agent).c_str()) == 0) ++agent;
  return absl::OkStatus();
}

}  // namespace

absl::Status CutShards(const v1::Job& job, int agents, const std::string& folder) {
  ASSIGN_OR_RETURN(const DealtJob dealt, DealJob(job, agents));
  RETURN_IF_ERROR(MakeDirectories(folder));
  if (dealt.train) RETURN_IF_ERROR(WriteShards(*dealt.train, folder, TrainShardPath));
  if (dealt.test) RETURN_IF_ERROR(WriteShards(*dealt.test, folder, TestShardPath));
  return absl::OkStatus();
}

int CountShards(const std::string& folder) {
  int count = 0;
  while (access(TrainShardPath(folder, count).c_str(), F_OK) == 0) ++count;
  return count;
}

std::string TrainShardPath(const std::string& folder, int agent) {
  return absl::StrCat(folder, "/agent-", agent, ".shard");
}

std::string TestShardPath(const std::string& folder, int agent) {
  return absl::StrCat(folder, "/agent-", agent, ".test.shard");
}

}  // namespace dgdmax
