#include "deploy/kits/kits.h"

#include <algorithm>
#include <filesystem>

#include "absl/strings/match.h"
#include "common/files.h"
#include "common/job/job.h"
#include "common/job/keys.h"
#include "common/log.h"
#include "common/tls/credentials.h"
#include "deploy/kits/policies.h"
#include "deploy/kits/quoting.h"
#include "deploy/kits/targets.h"

namespace dgdmax {
namespace {

constexpr char kKitFormatLine[] = "format_version: 1\n";
constexpr size_t kLargestKitFile = size_t{1} << 30;

// If the key holds a path, and not a name such as "ring", the coordinator gets a copy of that file.
absl::Status CopyGraphFile(const char* name, const char* copy, v1::Job& job, KitFiles* files) {
  const JobKey& key = *FindJobKey(name);
  const std::string value = key.Values(job).front();
  if (std::ranges::count(key.Choices(), value) > 0) return absl::OkStatus();
  ASSIGN_OR_RETURN((*files)[absl::StrCat(kCoordinatorName, "/", copy)].content,
                   ReadFile(value, kLargestKitFile));
  return key.Set(copy, name, job);
}

absl::StatusOr<bool> NeedsWriting(const Deployment& deployment, const std::string& name,
                                  const KitFile& file) {
  const std::string path = InKits(deployment, name);
  if (!IsPresent(path)) return true;
  ASSIGN_OR_RETURN(const std::string present, ReadFile(path, kLargestKitFile));
  if (present == file.content) return false;
  if (name.ends_with("/kit.yaml") && !present.starts_with(kKitFormatLine)) {
    return BadInput(path, ": this version of dgdmax knows only kits of format 1");
  }
  if (deployment.options.job.run().overwrite() || present == file.superseded) return true;
  if (name == kKubernetesFile && DifferOnlyInKeysAndPolicies(present, file.content)) return true;
  const bool holds_keys =
      absl::StrContains(name, "/tls.") || name.ends_with(".csr") || name.ends_with(kRosterFile);
  if (deployment.options.renew && holds_keys) return true;
  return BadInput(path, " would change; --overwrite replaces it, and keeps the CA and the keys");
}

}  // namespace

absl::Status AddJobFiles(const Deployment& deployment, KitFiles* files) {
  v1::Job job = deployment.options.job;
  job.clear_site();
  job.mutable_run()->clear_out();
  job.mutable_run()->clear_resume();
  job.mutable_run()->clear_overwrite();
  RETURN_IF_ERROR(CopyGraphFile("topology", "graph.edges", job, files));
  RETURN_IF_ERROR(CopyGraphFile("weights", "weights.txt", job, files));
  const std::string yaml = JobToYaml(job);
  for (const Party& party : deployment.parties) {
    const char* note =
        party.is_agent() ? "# For review: the coordinator sends the job itself.\n" : "";
    (*files)[party.name + "/job.yaml"] = {note + yaml};
    (*files)[party.name + "/kit.yaml"] = {
        absl::StrCat(kKitFormatLine, "name: ", YamlString(deployment.options.name),
                     "\nparty: ", party.name, "\n")};
  }
  return absl::OkStatus();
}

absl::Status WriteKits(const Deployment& deployment, const KitFiles& files) {
  std::vector<std::string> due;
  for (const auto& [name, file] : files) {
    ASSIGN_OR_RETURN(const bool needed, NeedsWriting(deployment, name, file));
    if (needed) due.push_back(name);
  }
  // The CA first, so that an interruption leaves no certificate without it.
  std::stable_partition(due.begin(), due.end(), [](const auto& n) { return n.starts_with("ca/"); });
  for (const std::string& name : due) {
    const std::filesystem::path path = InKits(deployment, name);
    RETURN_IF_ERROR(MakeDirectories(path.parent_path()));
    RETURN_IF_ERROR(WriteFileAtomically(path, files.at(name).content, files.at(name).mode));
  }
  const std::string beyond = InKits(deployment, AgentName(deployment.options.job.graph().agents()));
  if (IsPresent(beyond)) LogWarning(beyond, " is left from a job with more agents");
  return absl::OkStatus();
}

}  // namespace dgdmax
