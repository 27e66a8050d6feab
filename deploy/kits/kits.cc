#include "deploy/kits/kits.h"

#include <algorithm>
#include <filesystem>

#include "absl/strings/match.h"
#include "common/files.h"
#include "common/job/job.h"
#include "common/job/keys.h"
#include "common/log.h"
#include "common/tls/credentials.h"
#include "deploy/kits/party_keys.h"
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

// Adds each kit's kit.yaml and its copy of the job, with the graph's files.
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

// Adds the files whose text depends on whether there is a roster.
absl::Status AddStartingFiles(const Deployment& deployment, KitFiles* files) {
  if (deployment.has_policies) AddPolicyFiles(deployment, files);
  const Target target = deployment.options.target;
  if (target == Target::kSystemd) AddSystemdFiles(deployment, files);
  return target == Target::kCompose ? AddComposeFile(deployment, files) : absl::OkStatus();
}

// Under --tls-ca the roster comes with a later init, once the certificates are there.
absl::Status SupersedeFilesWithoutRoster(Deployment deployment, KitFiles* files) {
  if (IsPresent(InKits(deployment, absl::StrCat(kCoordinatorName, "/", kRosterFile)))) {
    return absl::OkStatus();
  }
  deployment.roster.reset();
  KitFiles earlier;
  RETURN_IF_ERROR(AddStartingFiles(deployment, &earlier));
  for (auto& [name, file] : earlier) files->at(name).superseded = std::move(file.content);
  return absl::OkStatus();
}

// So that --renew works on kits whose agents do not stay, without changing how they run.
absl::Status KeepEarlierStarters(const Deployment& deployment, KitFiles* files) {
  if (deployment.options.job.run().overwrite()) return absl::OkStatus();
  bool kept = false;
  for (auto& [name, file] : *files) {
    const std::string path = InKits(deployment, name);
    if ((!name.ends_with(".service") && name != kKubernetesFile) || !IsPresent(path)) continue;
    ASSIGN_OR_RETURN(const std::string present, ReadFile(path, kLargestKitFile));
    std::string text = name == kKubernetesFile ? KeepEarlierManifests(present, file.content)
                                               : KeepEarlierUnit(present, file.content);
    kept = kept || text != file.content;
    file.content = std::move(text);
  }
  if (kept) LogWarning("these kits' agents serve one job; --overwrite gives them --stay");
  return absl::OkStatus();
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

// Writes the files that are new or differ. Without --overwrite, and before writing any, it refuses
// to replace one that differs, other than by --renew.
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

}  // namespace

absl::StatusOr<KitFiles> MakeKits(Deployment& deployment) {
  KitFiles files;
  RETURN_IF_ERROR(AddJobFiles(deployment, &files));
  ASSIGN_OR_RETURN(KeyRoster roster, AddKeyFiles(deployment, &files));
  if (deployment.has_policies && roster.pins.size() == deployment.parties.size()) {
    deployment.roster = std::move(roster);
  }
  RETURN_IF_ERROR(AddStartingFiles(deployment, &files));
  if (deployment.options.job.site().has_tls_ca()) {
    RETURN_IF_ERROR(SupersedeFilesWithoutRoster(deployment, &files));
  }
  RETURN_IF_ERROR(KeepEditedPolicies(deployment, &files));
  const Target target = deployment.options.target;
  if (target == Target::kKubernetes) RETURN_IF_ERROR(AddKubernetesFile(deployment, &files));
  RETURN_IF_ERROR(KeepEarlierStarters(deployment, &files));
  if (target == Target::kSystemd) WarnOfKeysThatMove(deployment);
  RETURN_IF_ERROR(WriteKits(deployment, files));
  if (target == Target::kCompose) RETURN_IF_ERROR(PrepareComposeMounts(deployment, files));
  return files;
}

}  // namespace dgdmax
