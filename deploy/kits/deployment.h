#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "common/net/address.h"
#include "common/tls/key_roster.h"
#include "proto/job.pb.h"

namespace dgdmax {

// In a container, every party listens on these ports and runs as this user.
inline constexpr int kPartyPort = 7350;
inline constexpr int kMetricsPort = 7380;
inline constexpr int kContainerUser = 10001;

enum class Target { kSystemd, kCompose, kKubernetes, kKeys };

// The flags of `dgdmax init`.
struct InitOptions {
  v1::Job job;
  Target target = Target::kSystemd;
  std::string name = "dgdmax";
  std::string coordinator;
  std::vector<std::string> hosts;
  std::string hosts_file;
  std::vector<std::string> outbound_only;
  std::string program;
  std::string shards;
  std::string image;
  std::string subnet;
  std::string storage;
  std::vector<std::string> requests;
  int64_t valid_days = 730;
  bool renew = false;
};

struct Party {
  // As in its certificate; also the name of its kit.
  std::string name;
  // -1 for the coordinator.
  int id = -1;
  // Where the others dial it.
  Address address;
  // Empty where the job has none; an agent that reads data then takes the file `data` of its kit.
  std::string data;
  std::string test;
  std::string objective;
  bool outbound_only = false;

  bool is_agent() const { return id >= 0; }
};

struct Deployment {
  InitOptions options;
  // The coordinator, then the agents in order of id.
  std::vector<Party> parties;
  std::vector<std::pair<int, int>> edges;
  // False where kits without policies are kept as they are.
  bool has_policies = true;
  // MakeKits sets it, if there are policies and every party's key is known.
  std::optional<KeyRoster> roster;
};

// A path below the output folder.
std::string InKits(const Deployment& deployment, const std::string& path);

// Checks the options against each other and the job, and gives each party its address and files.
absl::StatusOr<Deployment> PlanDeployment(InitOptions options);

// Where a party finds things once it runs.
struct PartyPlaces {
  std::string kit;
  std::string key;
  std::string state;
  std::string data;
  std::string test;
  std::string listen;
  std::string metrics_listen;
  // Whether an agent serves one job after another there.
  bool stays = false;
};

// With the kit at /kit, the state at `state`, and the files in /data and /test.
PartyPlaces ContainerPlaces(const Party& party, const std::string& state);

// The words after the program's name that start the party.
std::vector<std::string> PartyArguments(const Deployment& deployment, const Party& party,
                                        const PartyPlaces& places);

// The command that probes a party from inside its container.
std::vector<std::string> ContainerProbeCommand();

struct KitFile {
  std::string content;
  int mode = 0644;
  // What init wrote there while the kits had no roster, and may replace unasked.
  std::optional<std::string> superseded;
};

// By path below the output folder.
using KitFiles = std::map<std::string, KitFile>;

}  // namespace dgdmax
