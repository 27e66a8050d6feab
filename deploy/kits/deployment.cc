#include "deploy/kits/deployment.h"

#include <algorithm>
#include <filesystem>
#include <span>

#include "absl/strings/ascii.h"
#include "common/files.h"
#include "common/job/job.h"
#include "common/job/plan.h"
#include "common/log.h"
#include "common/tls/credentials.h"
#include "coordinator/graph/topology.h"
#include "deploy/kits/hosts.h"
#include "deploy/kits/policies.h"

namespace dgdmax {
namespace {

// It starts the names of units, containers and Kubernetes objects, whose rules are the strictest.
bool IsDeploymentName(const std::string& name) {
  return !name.empty() && name.size() <= 18 && absl::ascii_islower(name[0]) && name.back() != '-' &&
         std::all_of(name.begin(), name.end(), [](char c) {
           return absl::ascii_islower(c) || absl::ascii_isdigit(c) || c == '-';
         });
}

bool IsProgramPath(const std::string& path) {
  return path.starts_with('/') && Printable(path) == path &&
         path.find_first_of("\"'$\\") == std::string::npos;
}

bool IsStorageSize(const std::string& size) {
  const size_t digits = size.find_first_not_of("0123456789");
  if (digits == 0 || digits == size.npos || size[0] == '0') return false;
  const std::string unit = size.substr(digits);
  return unit == "Mi" || unit == "Gi" || unit == "Ti";
}

// The agent would refuse these only once it is deployed.
absl::Status CheckObjectiveAddresses(const InitOptions& options) {
  const v1::SiteOptions& site = options.job.site();
  for (const std::string& text : site.objective()) {
    const bool is_local = text.starts_with("unix:") || Address::Parse(text)->IsLoopback();
    if (is_local && options.target == Target::kCompose) {
      return BadInput("--objective ", text, " would be inside the agent's container, where no ",
                      "service runs: give an address that containers reach, and --insecure");
    }
    if (is_local && options.target == Target::kKubernetes) {
      LogWarning("--objective ", text,
                 " is inside the agent's pod: add your service's container there");
    }
    if (!is_local && !site.insecure() && options.target != Target::kKeys) {
      return BadInput("--objective ", text,
                      " would be called in plaintext; --insecure allows that, ",
                      "and the parties still use TLS among themselves");
    }
  }
  return absl::OkStatus();
}

absl::Status MarkOutboundOnly(const std::vector<std::string>& words, std::vector<Host>& hosts) {
  for (const std::string& word : words) {
    bool found = false;
    for (size_t id = 0; id + 1 < hosts.size(); ++id) {
      Host& host = hosts[id + 1];
      const auto names = {absl::StrCat(id), host.address.host, host.address.ToString(),
                          std::string("all")};
      if (std::ranges::count(names, absl::AsciiStrToLower(word)) > 0)
        found = host.outbound_only = true;
    }
    if (!found)
      return BadInput("--outbound-only is ", Quoted(word),
                      ", but must be an agent's id or host, or all");
  }
  return absl::OkStatus();
}

absl::Status CheckHostsCanLink(const Deployment& deployment) {
  const std::vector<Party>& parties = deployment.parties;
  for (const auto& [i, j] : deployment.edges) {
    if (!parties[i + 1].outbound_only || !parties[j + 1].outbound_only ||
        deployment.options.job.run().relay())
      continue;
    return BadInput("the edge ", i, "-", j,
                    " cannot be dialled, since both of its hosts are outbound only: give --relay");
  }
  const auto on_loopback = [](const Party& party) { return party.address.IsLoopback(); };
  for (const Party& party : parties) {
    if (!on_loopback(party) || party.outbound_only || std::ranges::all_of(parties, on_loopback))
      continue;
    LogWarning(party.name, " would --listen on and --advertise the loopback address ",
               party.address.ToString(), ", which other machines cannot dial");
  }
  return absl::OkStatus();
}

absl::Status CheckInitOptions(const InitOptions& options) {
  const v1::SiteOptions& site = options.job.site();
  const v1::DataOptions& data = options.job.task().data();
  const bool systemd = options.target == Target::kSystemd;
  const bool compose = options.target == Target::kCompose;
  const bool containers = compose || options.target == Target::kKubernetes;
  const bool has_hosts = !options.hosts.empty() || !options.hosts_file.empty();
  const std::pair<bool, const char*> faults[] = {
      {!options.job.run().has_out(), "--out must name the folder for the kits"},
      {!IsDeploymentName(options.name),
       "--name must be at most 18 small letters, digits and inner hyphens, starting with a letter"},
      {options.valid_days < 1 || options.valid_days > 36500, "--valid-days must be 1 to 36500"},
      {systemd && (options.coordinator.empty() || !has_hosts),
       "give --coordinator, and --host for each agent or --hosts; or choose another --target"},
      {!options.hosts.empty() && !options.hosts_file.empty(),
       "--host and --hosts cannot be given together"},
      {!systemd && (has_hosts || !options.coordinator.empty() || !options.program.empty() ||
                    !options.outbound_only.empty()),
       "--coordinator, --host, --hosts, --outbound-only and --program apply only to --target "
       "systemd"},
      {!options.storage.empty() &&
           (options.target != Target::kKubernetes || !IsStorageSize(options.storage)),
       "--storage applies only to --target kubernetes, and must be a size such as 50Gi"},
      {!options.program.empty() && !IsProgramPath(options.program),
       "--program must be an absolute path without quotes, '$' or '\\', as systemd demands"},
      {Printable(options.image) != options.image, "--image must be printable UTF-8"},
      {!compose && (!options.shards.empty() || !options.subnet.empty()),
       "--shards and --subnet apply only to --target compose"},
      {!options.shards.empty() && !Compile(options.job.task()).reads_rows(),
       "--shards applies only to a problem that reads data"},
      {!containers && !options.image.empty(),
       "--image applies only to --target compose and kubernetes"},
      {!systemd && !compose && site.has_metrics_listen(),
       "--metrics-listen applies only to --target systemd and compose"},
      {options.shards.empty() && (data.has_split() || data.has_split_by()),
       "--split and --split-by belong to 'dgdmax split', which cuts a file for the agents"},
      {site.insecure() && site.objective().empty(),
       "--insecure applies only to --objective: kits always use TLS"},
      {site.has_tls_cert() || site.has_tls_key(),
       "--tls-cert and --tls-key do not apply: each party has its own in its kit"},
      {site.has_roster(), "--roster does not apply: init writes one into each kit"},
      {site.has_tls_ca() && options.renew, "--renew cannot sign for the CA of --tls-ca"},
      {options.job.run().transport() != v1::TRANSPORT_KIND_GRPC,
       "--transport memory cannot be deployed"},
  };
  for (const auto& [found, message] : faults) {
    if (found) return BadInput(message);
  }
  return absl::OkStatus();
}

// Replaces the job's files by those that `dgdmax split` wrote.
absl::Status TakeShards(const std::string& folder, v1::Job* job) {
  job->mutable_task()->mutable_data()->clear_split();
  job->mutable_task()->mutable_data()->clear_split_by();
  v1::SiteOptions* site = job->mutable_site();
  site->clear_data();
  site->clear_test();
  for (const char* format : {".csv", ".libsvm"}) {
    for (int id = 0;; ++id) {
      const std::string stem = absl::StrCat(folder, "/", AgentName(id));
      std::error_code error;
      if (!std::filesystem::exists(stem + format, error)) break;
      site->add_data(stem + format);
      const std::string test = absl::StrCat(stem, ".test", format);
      if (std::filesystem::exists(test, error)) site->add_test(test);
    }
    if (site->data_size() > 0) return absl::OkStatus();
  }
  return BadInput("--shards: ", folder, " has no agent-0.csv or agent-0.libsvm");
}

absl::Status CountAgents(int hosts, InitOptions* options) {
  v1::GraphOptions* graph = options->job.mutable_graph();
  if (hosts > 0 && graph->has_agents() && graph->agents() != hosts) {
    return BadInput("--agents is ", graph->agents(), ", but there are ", hosts, " agents' hosts");
  }
  const int files = options->job.site().data_size();
  if (hosts > 0) graph->set_agents(hosts);
  if (!graph->has_agents() && (files > 1 || !options->shards.empty())) graph->set_agents(files);
  return absl::OkStatus();
}

// A pass through the relay is slow in proportion to the tree's depth, and under masks the graph
// hides no sum. Kits that are there keep their graph, since their checkpoints depend on it.
bool WantsAutomaticGraph(const v1::Job& job, const std::vector<Host>& hosts) {
  if (job.graph().has_topology() || IsPresent(job.graph().weights()) || !job.run().relay() ||
      !job.task().secure_aggregation() || hosts.empty() ||
      !std::ranges::all_of(std::span(hosts).subspan(1), &Host::outbound_only))
    return false;
  for (int id = -1; id + 1 < std::ssize(hosts); ++id) {
    const absl::StatusOr<v1::Job> earlier = ReadJobFile(
        absl::StrCat(job.run().out(), "/", id < 0 ? kCoordinatorName : AgentName(id), "/job.yaml"));
    if (earlier.ok()) return earlier->graph().topology() == "auto";
  }
  return true;
}

absl::Status CheckFileCounts(const v1::Job& job) {
  const int agents = job.graph().agents();
  for (const auto& [flag, count] :
       {std::pair{"--data", job.site().data_size()}, std::pair{"--test", job.site().test_size()}}) {
    if (count == 0 || count == agents) continue;
    return BadInput("each of the ", agents, " agents reads its own ", flag,
                    " file, but the job has ", count, "; 'dgdmax split' cuts one file into shards");
  }
  if (Compile(job.task()).Solves(ObjectiveFit::kRemote) && job.site().objective().empty()) {
    return BadInput("--problem remote needs --objective");
  }
  return ValidateJob(job);
}

absl::StatusOr<std::string> AgentFile(const InitOptions& options, const std::string& path) {
  std::error_code error;
  const std::string whole = std::filesystem::absolute(path, error).lexically_normal();
  if (Printable(whole) != whole) {
    return BadInput(Quoted(path), ": a deployed file's path must be printable UTF-8");
  }
  if (options.target == Target::kCompose && !std::filesystem::is_regular_file(whole, error)) {
    return BadInput(path, ": there is no such file to mount");
  }
  return whole;
}

absl::StatusOr<Party> PlanParty(const InitOptions& options, int id) {
  Party party{.name = id < 0 ? kCoordinatorName : AgentName(id), .id = id};
  const bool prefixed = options.target == Target::kKubernetes;
  party.address = {prefixed ? absl::StrCat(options.name, "-", party.name) : party.name, kPartyPort};
  if (id < 0) return party;
  const v1::SiteOptions& site = options.job.site();
  if (site.data_size() > 0) {
    ASSIGN_OR_RETURN(party.data, AgentFile(options, site.data(id)));
  }
  if (site.test_size() > 0) {
    ASSIGN_OR_RETURN(party.test, AgentFile(options, site.test(id)));
  }
  if (site.objective_size() > 0) party.objective = site.objective(id % site.objective_size());
  return party;
}

std::vector<std::string> TlsArguments(const std::string& kit, const std::string& key) {
  return {"--tls-ca=" + kit + "/ca.crt", "--tls-cert=" + kit + "/tls.crt", "--tls-key=" + key};
}

std::vector<std::string> AgentArguments(const Deployment& deployment, const Party& party,
                                        const PartyPlaces& places) {
  const v1::Job& job = deployment.options.job;
  std::vector<std::string> words = {
      "agent", absl::StrCat("--id=", party.id),
      "--coordinator=" + deployment.parties[0].address.ToString(),
      party.outbound_only ? "--outbound-only" : "--advertise=" + party.address.ToString(),
      "--state=" + places.state};
  if (places.stays) words.emplace_back("--stay");
  if (job.site().insecure()) words.emplace_back("--insecure");
  if (!places.data.empty()) {
    words.push_back("--data=" + places.data);
  } else if (Compile(job.task()).reads_rows()) {
    words.push_back("--data=" + places.kit + "/data");
  }
  if (!places.test.empty()) words.push_back("--test=" + places.test);
  if (!party.objective.empty()) words.push_back("--objective=" + party.objective);
  if (job.site().has_objective_timeout()) {
    words.push_back(absl::StrCat("--objective-timeout=", job.site().objective_timeout()));
  }
  if (job.site().has_threads()) words.push_back(absl::StrCat("--threads=", job.site().threads()));
  if (deployment.has_policies)
    words.push_back(absl::StrCat("--policy=", places.kit, "/", kPolicyFile));
  if (job.site().allow_shared_dual()) words.emplace_back("--allow-shared-dual");
  return words;
}

}  // namespace

absl::StatusOr<Deployment> PlanDeployment(InitOptions options) {
  RETURN_IF_ERROR(CheckInitOptions(options));
  if (!options.shards.empty()) RETURN_IF_ERROR(TakeShards(options.shards, &options.job));
  std::vector<Host> hosts;
  if (options.target == Target::kSystemd) {
    ASSIGN_OR_RETURN(hosts, ReadHosts(options.coordinator, options.hosts, options.hosts_file));
    RETURN_IF_ERROR(MarkOutboundOnly(options.outbound_only, hosts));
  }
  RETURN_IF_ERROR(CountAgents(static_cast<int>(hosts.size()) - 1, &options));
  if (WantsAutomaticGraph(options.job, hosts)) options.job.mutable_graph()->set_topology("auto");
  v1::GraphOptions graph = options.job.graph();
  // Containers can use only the planned edges, and another method or a dropout may need any.
  if (graph.topology() == "auto" &&
      (options.target == Target::kCompose || options.target == Target::kKubernetes))
    graph.set_topology("complete");
  const v1::Task& task = options.job.task();
  ASSIGN_OR_RETURN(const Topology topology,
                   BuildTopology(graph, task.seed(), Compile(task).method.gossips));
  options.job.mutable_graph()->set_agents(topology.size());
  RETURN_IF_ERROR(CheckFileCounts(options.job));
  RETURN_IF_ERROR(CheckObjectiveAddresses(options));
  if (Compile(options.job.task()).sends_row_values() && !options.job.site().allow_shared_dual()) {
    LogWarning(
        "this job sends per-row values, so each agent refuses it until its operator adds "
        "--allow-shared-dual");
  }
  if (options.image.empty()) options.image = "dgdmax:latest";
  if (options.program.empty()) options.program = "dgdmax";
  if (options.storage.empty()) options.storage = "10Gi";
  Deployment deployment{.options = std::move(options), .edges = topology.edges};
  for (int id = -1; id < topology.size(); ++id) {
    ASSIGN_OR_RETURN(Party party, PlanParty(deployment.options, id));
    if (!hosts.empty()) {
      party.address = hosts[id + 1].address;
      party.outbound_only = hosts[id + 1].outbound_only;
    }
    deployment.parties.push_back(std::move(party));
  }
  RETURN_IF_ERROR(CheckHostsCanLink(deployment));
  const auto some_kit_has = [&](const char* file) {
    return std::ranges::any_of(deployment.parties, [&](const Party& party) {
      return IsPresent(InKits(deployment, absl::StrCat(party.name, "/", file)));
    });
  };
  if (some_kit_has("kit.yaml") && !some_kit_has(kPolicyFile) && !some_kit_has(kRosterFile) &&
      !deployment.options.job.run().overwrite()) {
    LogWarning("these kits have no policies; --overwrite adds them");
    deployment.has_policies = false;
  }
  return deployment;
}

std::string InKits(const Deployment& deployment, const std::string& path) {
  return std::filesystem::path(deployment.options.job.run().out()) / path;
}

PartyPlaces ContainerPlaces(const Party& party, const std::string& state) {
  const auto below = [](const char* folder, const std::string& path) {
    return path.empty() ? "" : folder + std::filesystem::path(path).filename().string();
  };
  return {.kit = "/kit",
          .key = "/kit/tls.key",
          .state = state,
          .data = below("/data/", party.data),
          .test = below("/test/", party.test),
          .listen = absl::StrCat("0.0.0.0:", kPartyPort),
          .metrics_listen = party.is_agent() ? "" : absl::StrCat("0.0.0.0:", kMetricsPort)};
}

std::vector<std::string> PartyArguments(const Deployment& deployment, const Party& party,
                                        const PartyPlaces& places) {
  std::vector<std::string> words =
      party.is_agent() ? AgentArguments(deployment, party, places)
                       : std::vector<std::string>{"coordinator", places.kit + "/job.yaml",
                                                  "--out=" + places.state, "--resume"};
  if (!party.is_agent() && deployment.roster)
    words.push_back(absl::StrCat("--roster=", places.kit, "/", kRosterFile));
  if (!party.outbound_only) words.push_back("--listen=" + places.listen);
  if (!places.metrics_listen.empty()) words.push_back("--metrics-listen=" + places.metrics_listen);
  for (std::string& word : TlsArguments(places.kit, places.key)) words.push_back(std::move(word));
  return words;
}

std::vector<std::string> ContainerProbeCommand() {
  std::vector<std::string> words = TlsArguments("/kit", "/kit/tls.key");
  words.insert(words.begin(), {"dgdmax", "health", absl::StrCat("127.0.0.1:", kPartyPort)});
  return words;
}

}  // namespace dgdmax
