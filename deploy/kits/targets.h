#pragma once

#include "deploy/kits/deployment.h"

namespace dgdmax {

inline constexpr char kKubernetesFile[] = "kubernetes.yaml";

// Writes every party's kit for the deployment's target, and returns the files.
absl::StatusOr<KitFiles> MakeKits(Deployment& deployment);

// Adds to each kit a unit, and a script `run` that starts the party without systemd.
void AddSystemdFiles(const Deployment& deployment, KitFiles* files);

// Warns where a key that a kit keeps was for another host.
void WarnOfKeysThatMove(const Deployment& deployment);

// Whether a unit's text is of the form whose agents serve one job.
bool IsEarlierUnit(const std::string& text);

// Adds docker-compose.yml, whose containers run as `user` ("UID:GID").
absl::Status AddComposeFile(const Deployment& deployment, const std::string& user, KitFiles* files);

// Adds kubernetes.yaml, with each kit in `files` as a Secret.
absl::Status AddKubernetesFile(const Deployment& deployment, KitFiles* files);

// If `before` has agents that serve one job, that text with the keys of `now`; otherwise `now`.
std::string KeepEarlierManifests(const std::string& before, const std::string& now);

// Whether two texts of kubernetes.yaml are alike but for their Secrets' keys, rosters and policies.
bool DifferOnlyInKeysAndPolicies(const std::string& before, const std::string& now);

}  // namespace dgdmax
