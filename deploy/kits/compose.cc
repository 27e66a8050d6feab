#include <arpa/inet.h>
#include <unistd.h>

#include <filesystem>

#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/substitute.h"
#include "common/files.h"
#include "deploy/kits/quoting.h"
#include "deploy/kits/targets.h"

namespace dgdmax {
namespace {

// Docker's own pools hold about 30 networks in all. Beyond this many, the file names its subnets.
constexpr size_t kMostPooledNetworks = 20;
constexpr char kDefaultSubnet[] = "10.213.0.0/16";

// $0 is the image, $1 the user and $2 the probe.
constexpr char kComposeHead[] =
    R"(# Written by 'dgdmax init'. 'docker-compose up' runs the job, or resumes it, and leaves the
# results in results/coordinator. Each link has a network of its own.
x-party: &party
  image: $0
  user: "$1"
  # Restarts a party that crashed, but not one that ended with an exit status of its own.
  entrypoint: [dgdmax-supervise]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  healthcheck:
    test:
      - CMD$2
    interval: 10s
    timeout: 8s
    retries: 3

services:
)";

struct ComposeNetwork {
  std::string name;
  std::vector<int> members;  // Ids, with -1 for the coordinator.
  bool internal = true;
};

std::vector<ComposeNetwork> ComposeNetworks(const Deployment& deployment) {
  std::vector<ComposeNetwork> networks;
  for (const Party& party : deployment.parties) {
    if (party.is_agent()) networks.push_back({absl::StrCat("control-", party.id), {-1, party.id}});
    // An Objective service is outside this file, and internal networks do not lead there.
    if (!party.objective.empty()) {
      networks.push_back({absl::StrCat("objective-", party.id), {party.id}, false});
    }
  }
  for (const auto& [i, j] : deployment.edges) {
    networks.push_back({absl::StrCat("link-", i, "-", j), {i, j}});
  }
  return networks;
}

// Cuts `range` into `count` subnets of eight addresses.
absl::StatusOr<std::vector<std::string>> CutSubnets(const std::string& range, size_t count) {
  const size_t slash = range.find('/');
  in_addr base{};
  int prefix = 0;
  if (slash == std::string::npos ||
      inet_pton(AF_INET, range.substr(0, slash).c_str(), &base) != 1 ||
      !absl::SimpleAtoi(range.substr(slash + 1), &prefix) || prefix < 8 || prefix > 29 ||
      ntohl(base.s_addr) << prefix != 0) {
    return BadInput("--subnet: ", Quoted(range), " is no IPv4 range like ", kDefaultSubnet);
  }
  if (count > size_t{1} << (29 - prefix)) {
    return BadInput("--subnet: ", range, " is too small for ", count, " networks of 8 addresses");
  }
  std::vector<std::string> subnets;
  for (size_t i = 0; i < count; ++i) {
    const in_addr start{htonl(ntohl(base.s_addr) + 8 * i)};
    char text[INET_ADDRSTRLEN];
    subnets.push_back(absl::StrCat(inet_ntop(AF_INET, &start, text, sizeof text), "/29"));
  }
  return subnets;
}

std::string BindMount(const std::string& source, const std::string& target) {
  if (source.empty()) return "";
  return absl::StrCat("      - {type: bind, source: ", UnexpandedYamlString(source),
                      ", target: ", UnexpandedYamlString(target), ", read_only: true}\n");
}

std::string ComposeService(const Deployment& deployment, const Party& party,
                           std::vector<std::string> networks) {
  const PartyPlaces places = ContainerPlaces(party, party.is_agent() ? "/state" : "/out");
  std::string yaml = absl::StrCat(
      "  ", party.name, ":\n    <<: *party\n    command:",
      UnexpandedYamlList(PartyArguments(deployment, party, places), 6),
      "\n    volumes:\n      - ./", party.name, ":/kit:ro\n      - ./results/", party.name, ":",
      places.state, "\n", BindMount(party.data, places.data), BindMount(party.test, places.test));
  const v1::SiteOptions& site = deployment.options.job.site();
  if (!party.is_agent() && site.has_metrics_listen()) {
    Address published = Address::Parse(site.metrics_listen()).value();
    if (published.host == "localhost") published.host = "127.0.0.1";
    absl::StrAppend(&yaml, "    ports: [\"", published.ToString(), ":", kMetricsPort, "\"]\n");
    networks.emplace_back("default");
  }
  return absl::StrCat(yaml, "    networks: [", absl::StrJoin(networks, ", "), "]\n\n");
}

// Containers must read the keys, so they run as the user who owns them, but never as root.
std::string ComposeUser() {
  if (geteuid() == 0) return absl::StrCat(kContainerUser, ":", kContainerUser);
  return absl::StrCat(geteuid(), ":", getegid());
}

}  // namespace

absl::Status AddComposeFile(const Deployment& deployment, KitFiles* files) {
  const InitOptions& options = deployment.options;
  const std::vector<ComposeNetwork> networks = ComposeNetworks(deployment);
  std::vector<std::string> subnets;
  if (!options.subnet.empty() || networks.size() > kMostPooledNetworks) {
    ASSIGN_OR_RETURN(subnets, CutSubnets(options.subnet.empty() ? kDefaultSubnet : options.subnet,
                                         networks.size()));
  }
  std::string definitions = "networks:\n";
  std::vector<std::vector<std::string>> joined(deployment.parties.size());
  for (size_t i = 0; i < networks.size(); ++i) {
    const auto& [name, members, internal] = networks[i];
    for (const int id : members) joined[id + 1].push_back(name);
    absl::StrAppend(&definitions, "  ", name, ": {internal: ", internal ? "true" : "false");
    if (!subnets.empty())
      absl::StrAppend(&definitions, ", ipam: {config: [{subnet: ", subnets[i], "}]}");
    definitions += "}\n";
  }
  std::string yaml =
      absl::Substitute(kComposeHead, UnexpandedYamlString(options.image), ComposeUser(),
                       UnexpandedYamlList(ContainerProbeCommand(), 6));
  for (const Party& party : deployment.parties) {
    yaml += ComposeService(deployment, party, joined[party.id + 1]);
  }
  (*files)["docker-compose.yml"] = {yaml + definitions};
  return absl::OkStatus();
}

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

}  // namespace dgdmax
