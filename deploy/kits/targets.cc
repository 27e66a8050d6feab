#include "deploy/kits/targets.h"

#include <unistd.h>

#include <filesystem>

#include "common/files.h"
#include "common/log.h"
#include "deploy/kits/kits.h"
#include "deploy/kits/party_keys.h"
#include "deploy/kits/policies.h"

namespace dgdmax {

namespace {

// Containers must read the keys, so they run as the user who owns them, but never as root.
std::string ComposeUser() {
  if (geteuid() == 0) return absl::StrCat(kContainerUser, ":", kContainerUser);
  return absl::StrCat(geteuid(), ":", getegid());
}

// Docker would make a missing folder as root, and the container could not write to it.
absl::Status PrepareComposeMounts(const Deployment& deployment, const KitFiles& files) {
  const std::filesystem::path out = deployment.options.job.run().out();
  std::vector<std::string> mounted;
  for (const Party& party : deployment.parties) {
    mounted.push_back(out / "results" / party.name);
    RETURN_IF_ERROR(MakeDirectories(mounted.back()));
    mounted.push_back(out / party.name);
  }
  if (geteuid() != 0) return absl::OkStatus();
  for (const auto& [name, file] : files) {
    if (name.find('/') != std::string::npos && !name.starts_with("ca/"))
      mounted.push_back(out / name);
  }
  for (const std::string& path : mounted) {
    if (lchown(path.c_str(), kContainerUser, kContainerUser) != 0) {
      return Failure(FileError("change the owner of", path));
    }
  }
  return absl::OkStatus();
}

// Adds the files whose text depends on whether there is a roster.
absl::Status AddStartingFiles(const Deployment& deployment, KitFiles* files) {
  if (deployment.has_policies) AddPolicyFiles(deployment, files);
  const Target target = deployment.options.target;
  if (target == Target::kSystemd) AddSystemdFiles(deployment, files);
  return target == Target::kCompose ? AddComposeFile(deployment, ComposeUser(), files)
                                    : absl::OkStatus();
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
  constexpr size_t kLargestStarter = size_t{1} << 30;
  if (deployment.options.job.run().overwrite()) return absl::OkStatus();
  bool kept = false;
  for (auto& [name, file] : *files) {
    const std::string path = InKits(deployment, name);
    if ((!name.ends_with(".service") && name != kKubernetesFile) || !IsPresent(path)) continue;
    ASSIGN_OR_RETURN(const std::string present, ReadFile(path, kLargestStarter));
    const std::string now = file.content;
    if (name == kKubernetesFile) file.content = KeepEarlierManifests(present, now);
    if (name != kKubernetesFile && IsEarlierUnit(present)) file.content = present;
    kept = kept || file.content != now;
  }
  if (kept) LogWarning("these kits' agents serve one job; --overwrite gives them --stay");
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
