#pragma once

#include "deploy/kits/deployment.h"

namespace dgdmax {

inline constexpr char kKubernetesFile[] = "kubernetes.yaml";

// Adds to each kit a unit, and a script `run` that starts the party without systemd.
void AddSystemdFiles(const Deployment& deployment, KitFiles* files);

// Warns where a key that a kit keeps was for another host.
void WarnOfKeysThatMove(const Deployment& deployment);

// The unit `before` if its agent serves one job; otherwise `now`.
std::string KeepEarlierUnit(const std::string& before, const std::string& now);

// Adds docker-compose.yml.
absl::Status AddComposeFile(const Deployment& deployment, KitFiles* files);

// Docker would make a missing folder as root, and the container could not write to it.
absl::Status PrepareComposeMounts(const Deployment& deployment, const KitFiles& files);

// Adds kubernetes.yaml, with each kit in `files` as a Secret.
absl::Status AddKubernetesFile(const Deployment& deployment, KitFiles* files);

// If `before` has agents that serve one job, that text with the keys of `now`; otherwise `now`.
std::string KeepEarlierManifests(const std::string& before, const std::string& now);

// Whether two texts of kubernetes.yaml are alike but for their Secrets' keys, rosters and policies.
bool DifferOnlyInKeysAndPolicies(const std::string& before, const std::string& now);

}  // namespace dgdmax
