#include "solve/local_sites.h"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "agent/design/dealing.h"
#include "agent/tables/shard_file.h"
#include "agent/tables/text/byte_source.h"
#include "common/files.h"
#include "common/job/plan.h"
#include "common/log.h"
#include "common/process/process.h"
#include "solve/given_rows.h"

namespace dgdmax {
namespace {

// Shards are how each agent gets its part of one file. It reads them like any data file, and its
// errors cite the user's own file and line.
std::string TrainShardPath(const std::string& folder, int agent) {
  return absl::StrCat(folder, "/agent-", agent, ".shard");
}

std::string TestShardPath(const std::string& folder, int agent) {
  return absl::StrCat(folder, "/agent-", agent, ".test.shard");
}

int CountShards(const std::string& folder) {
  int count = 0;
  while (access(TrainShardPath(folder, count).c_str(), F_OK) == 0) ++count;
  return count;
}

// Cuts what DealJob deals into the empty `folder`.
absl::Status CutShards(const v1::Job& job, int agents, const std::string& folder) {
  ASSIGN_OR_RETURN(const DealtJob dealt, DealJob(job, agents));
  for (int agent = 0; dealt.train && agent < std::ssize(dealt.train->rows); ++agent) {
    RETURN_IF_ERROR(WriteShardFile(TrainShardPath(folder, agent), dealt.train->Shard(agent)));
  }
  for (int agent = 0; dealt.test && agent < std::ssize(dealt.test->rows); ++agent) {
    RETURN_IF_ERROR(WriteShardFile(TestShardPath(folder, agent), dealt.test->Shard(agent)));
  }
  return absl::OkStatus();
}

absl::Status CutShardsInChild(const std::string& program, const v1::Job& job, int agents,
                              const std::string& folder) {
  v1::Job order = job;
  order.mutable_graph()->set_agents(agents);
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) return Failure(FileError("make", "a pipe"));
  const absl::StatusOr<pid_t> child = Spawn(program,
                                            {kCutShardsCommand, folder, absl::StrCat(getpid()),
                                             absl::Base64Escape(order.SerializeAsString())},
                                            ends[1]);
  close(ends[1]);
  std::string complaint;
  char block[4096];
  for (ssize_t count = 0; (count = TEMP_FAILURE_RETRY(read(ends[0], block, sizeof block))) > 0;) {
    complaint.append(block, count);
  }
  close(ends[0]);
  RETURN_IF_ERROR(child.status());
  int status = 0;
  if (TEMP_FAILURE_RETRY(waitpid(*child, &status, 0)) < 0) {
    // A caller that ignores SIGCHLD leaves no status to wait for.
    return complaint.empty() ? absl::OkStatus() : BadInput(complaint);
  }
  if (status == 0) return absl::OkStatus();
  if (complaint.empty()) return Failure("the process that cuts the data ", DescribeExit(status));
  return WEXITSTATUS(status) == kExitBadInput ? BadInput(complaint) : Failure(complaint);
}

// Before any child starts, so that one which is started again finds the rows too.
absl::Status TakeStandardInput(const v1::SiteOptions& site) {
  const auto uses = std::ranges::count_if(site.data(), IsStandardInput) +
                    std::ranges::count_if(site.test(), IsStandardInput);
  if (uses > 1) return BadInput("only one --data or --test can be -, which is standard input");
  return uses == 0 ? absl::OkStatus() : At(ShownPath("-"), HoldStandardInput());
}

// An agent in another process gets rows in memory as a shard.
absl::Status MoveToShard(const std::string& path, RowSource& source) {
  if (!source.in_memory) return absl::OkStatus();
  ASSIGN_OR_RETURN(const DataFile file, source.in_memory());
  source = {path};
  return WriteShardFile(path, file);
}

}  // namespace

absl::Status CutShardsAsChild(const std::vector<std::string>& words) {
  pid_t parent = 0;
  std::string bytes;
  v1::Job job;
  if (words.size() != 3 || !absl::SimpleAtoi(words[1], &parent) ||
      !absl::Base64Unescape(words[2], &bytes) || !job.ParseFromString(bytes)) {
    return BadInput("this command serves 'dgdmax run'; 'dgdmax split' cuts files for people\n");
  }
  DieWithParent(parent);
  return CutShards(job, job.graph().agents(), words[0]);
}

absl::StatusOr<std::vector<Site>> PrepareLocalSites(CoordinatorOptions& run,
                                                    const std::vector<SiteInput>& inputs,
                                                    const SolveOptions& options,
                                                    const std::string& scratch) {
  v1::Job& job = run.job;
  const bool processes = job.run().transport() == v1::TRANSPORT_KIND_GRPC;
  const bool cuts_data =
      inputs.empty() && Compile(job.task()).reads_rows() && job.site().data_size() <= 1;
  const bool cuts_test = job.site().test_size() == 1;
  std::vector<AgentRows> given;
  const auto cut = [&](int agents) -> absl::Status {
    if (!inputs.empty()) {
      ASSIGN_OR_RETURN(given, RowsOfAgents(inputs, job, agents));
      return absl::OkStatus();
    }
    return processes ? CutShardsInChild(options.program, job, agents, scratch)
                     : CutShards(job, agents, scratch);
  };
  if (!inputs.empty()) RETURN_IF_ERROR(FitJobToInputs(inputs, job));
  if (cuts_data && job.site().data().empty()) LogInfo(kDemoDataNotice);
  RETURN_IF_ERROR(TakeStandardInput(job.site()));
  const bool data_sets_agents = job.task().data().has_split_by();
  if (data_sets_agents) {
    RETURN_IF_ERROR(cut(0));
    const int values = inputs.empty() ? CountShards(scratch) : static_cast<int>(given.size());
    if (job.graph().has_agents() && job.graph().agents() != values) {
      return BadInput("--agents is ", job.graph().agents(), ", but --split-by gives ", values);
    }
    job.mutable_graph()->set_agents(values);
  }
  RETURN_IF_ERROR(PlanGraph(run));
  const int agents = run.topology.size();
  if (!data_sets_agents && (cuts_data || cuts_test || !inputs.empty()))
    RETURN_IF_ERROR(cut(agents));

  std::vector<Site> sites;
  for (int rank = 0; rank < agents; ++rank) {
    Site& site = sites.emplace_back(SiteOf(job.site(), rank, options.objective));
    site.allow_shared_dual = site.allow_small_cells = true;
    site.threads = std::max(1, site.threads / agents);
    if (cuts_data) site.data.path = TrainShardPath(scratch, rank);
    if (cuts_test) site.test.path = TestShardPath(scratch, rank);
    if (inputs.empty()) continue;
    site.data = std::move(given[rank].data);
    site.test = std::move(given[rank].test);
    if (!processes) continue;
    RETURN_IF_ERROR(MoveToShard(TrainShardPath(scratch, rank), site.data));
    RETURN_IF_ERROR(MoveToShard(TestShardPath(scratch, rank), site.test));
  }
  return sites;
}

}  // namespace dgdmax
