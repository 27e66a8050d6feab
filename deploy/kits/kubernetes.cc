#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "common/job/plan.h"
#include "deploy/kits/policies.h"
#include "deploy/kits/quoting.h"
#include "deploy/kits/targets.h"

namespace dgdmax {
namespace {

constexpr size_t kLargestSecret = 1 << 20;

constexpr char kKubernetesHead[] =
    R"(# Written by 'dgdmax init'. It holds every party's private key: keep it secret.
# Each agent that reads data needs a volume claim NAME-agent-ID-data, which you provide.
)";

// The coordinator ends with its job.
constexpr char kJobHead[] = R"(apiVersion: batch/v1
kind: Job
metadata: {name: {{object}}, labels: {{labels}}}
spec:
  backoffLimit: 10
  podFailurePolicy:
    rules:
      - {action: Ignore, onPodConditions: [{type: DisruptionTarget, status: "True"}]}
      # Bad input, and a stop at a limit, would only repeat.
      - {action: FailJob, onExitCodes: {operator: In, values: [2, 3]}})";

constexpr char kDeploymentHead[] = R"(apiVersion: apps/v1
kind: Deployment
metadata: {name: {{object}}, labels: {{labels}}}
spec:
  replicas: 1
  # A state folder serves one process.
  strategy: {type: Recreate}
  selector: {matchLabels: {{labels}}})";

// A party's state outlives its pod, so a new pod rejoins.
constexpr char kPartyManifests[] = R"(---
apiVersion: v1
kind: Secret
metadata: {name: {{object}}, labels: {{labels}}}
data:{{kit}}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata: {name: {{object}}-state, labels: {{labels}}}
spec:
  accessModes: [ReadWriteOnce]
  resources: {requests: {storage: {{storage}}}}
---
apiVersion: v1
kind: Service
metadata: {name: {{object}}, labels: {{labels}}}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: {{labels}}
  ports:
    - {name: grpc, port: {{port}}}
    - {name: metrics, port: {{metrics_port}}}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {name: {{object}}, labels: {{labels}}}
spec:
  podSelector: {matchLabels: {{labels}}}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: {{metrics_port}}}]
    - ports: [{port: {{port}}}]
      from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: dgdmax, app.kubernetes.io/instance: "{{name}}"}{{callers}}
---
{{workload}}
  template:
    metadata: {labels: {{labels}}}
    spec:
      restartPolicy: {{restart}}
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: {{user}}
        runAsGroup: {{user}}
        fsGroup: {{user}}
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: dgdmax
          image: {{image}}
          imagePullPolicy: IfNotPresent
          args:{{arguments}}
          ports:
            - {name: grpc, containerPort: {{port}}}
            - {name: metrics, containerPort: {{metrics_port}}}
          resources: {requests: {cpu: 100m, memory: 128Mi}}
          readinessProbe: {httpGet: {path: /healthz, port: metrics}, timeoutSeconds: 5}
          livenessProbe: {httpGet: {path: /healthz, port: metrics}, timeoutSeconds: 5, failureThreshold: 6}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: kit, mountPath: /kit, readOnly: true}
            - {name: state, mountPath: /state}{{data_mount}}
      volumes:
        - {name: kit, {{kit_source}}, defaultMode: 288}}  # Octal 440.
        - {name: state, persistentVolumeClaim: {claimName: {{object}}-state}}{{data_volume}}
)";

absl::StatusOr<std::string> SecretData(const Party& party, const KitFiles& files) {
  const std::string folder = party.name + "/";
  if (!files.contains(folder + "tls.crt")) {
    return BadInput("the kit ", party.name, " needs its tls.crt first");
  }
  std::string yaml;
  size_t size = 0;
  for (auto file = files.lower_bound(folder); file != files.end(); ++file) {
    const auto& [path, kit_file] = *file;
    if (!path.starts_with(folder)) break;
    absl::StrAppend(&yaml, "\n  ", path.substr(folder.size()), ": ",
                    YamlString(absl::Base64Escape(kit_file.content)));
    size += kit_file.content.size();
  }
  if (size <= kLargestSecret) return yaml;
  return BadInput("the kit ", party.name, " exceeds the 1 MiB of a Kubernetes Secret");
}

// Every agent may dial the coordinator, and only its neighbours an agent.
std::string CallerSelector(const Deployment& deployment, const Party& party) {
  if (!party.is_agent()) return "";
  std::vector<std::string> callers = {party.name};
  for (const auto& [i, j] : deployment.edges) {
    if (i == party.id || j == party.id) {
      callers.push_back(deployment.parties[i + j - party.id + 1].name);
    }
  }
  return absl::StrCat(
      "\n            matchExpressions:\n"
      "              - {key: app.kubernetes.io/component, operator: In, values: [",
      absl::StrJoin(callers, ", "), "]}");
}

PartyPlaces PodPlaces(const Deployment& deployment, const Party& party) {
  PartyPlaces places = ContainerPlaces(party, "/state");
  // A pod may have only an IPv6 address.
  places.metrics_listen = absl::StrCat("[::]:", kMetricsPort);
  places.stays = true;
  if (party.is_agent() && places.data.empty() &&
      Compile(deployment.options.job.task()).reads_rows()) {
    places.data = "/data/data";
  }
  // One claim holds both files.
  if (!places.test.empty()) places.test = "/data" + places.test;
  return places;
}

absl::StatusOr<std::string> PartyManifests(const Deployment& deployment, const Party& party,
                                           const KitFiles& files) {
  ASSIGN_OR_RETURN(const std::string kit, SecretData(party, files));
  const std::string& name = deployment.options.name;
  const std::string& object = party.address.host;
  const PartyPlaces places = PodPlaces(deployment, party);
  const bool has_data = !places.data.empty();
  // A party that keeps its own key puts it into a Secret of its own.
  const std::string kit_source =
      files.contains(party.name + "/tls.key")
          ? absl::StrCat("secret: {secretName: ", object)
          : absl::StrCat("projected: {sources: [{secret: {name: ", object,
                         "}}, {secret: {name: ", object, "-key}}]");
  // The mount is read-only. If the claim were, fsGroup would not make its files readable.
  const std::string data_volume = absl::StrCat(
      "\n        - {name: data, persistentVolumeClaim: {claimName: ", object, "-data}}");
  return absl::StrReplaceAll(
      absl::StrReplaceAll(kPartyManifests,
                          {{"{{workload}}", party.is_agent() ? kDeploymentHead : kJobHead}}),
      {{"{{object}}", object},
       {"{{restart}}", party.is_agent() ? "Always" : "Never"},
       {"{{storage}}", deployment.options.storage},
       {"{{name}}", name},
       {"{{labels}}",
        absl::StrCat("{app.kubernetes.io/name: dgdmax, app.kubernetes.io/instance: \"", name,
                     "\", app.kubernetes.io/component: ", party.name, "}")},
       {"{{kit}}", kit},
       {"{{kit_source}}", kit_source},
       {"{{port}}", absl::StrCat(kPartyPort)},
       {"{{metrics_port}}", absl::StrCat(kMetricsPort)},
       {"{{user}}", absl::StrCat(kContainerUser)},
       {"{{callers}}", CallerSelector(deployment, party)},
       {"{{image}}", YamlString(deployment.options.image)},
       {"{{arguments}}", UnexpandedYamlList(PartyArguments(deployment, party, places), 12)},
       {"{{data_mount}}",
        has_data ? "\n            - {name: data, mountPath: /data, readOnly: true}" : ""},
       {"{{data_volume}}", has_data ? data_volume : ""}});
}

std::vector<std::string> LinesWithoutKeysAndPolicies(const std::string& yaml) {
  std::vector<std::string> lines = absl::StrSplit(yaml, '\n');
  std::erase_if(lines, [](const std::string& line) {
    return line.starts_with("  tls.") || line.starts_with(absl::StrCat("  ", kRosterFile)) ||
           line.starts_with(absl::StrCat("  ", kPolicyFile));
  });
  return lines;
}

}  // namespace

bool DifferOnlyInKeysAndPolicies(const std::string& before, const std::string& now) {
  return LinesWithoutKeysAndPolicies(before) == LinesWithoutKeysAndPolicies(now);
}

std::string KeepEarlierManifests(const std::string& before, const std::string& now) {
  if (absl::StrContains(before, "\nkind: Deployment\n")) return now;
  const auto holds_key = [](const std::string& line) { return line.starts_with("  tls."); };
  std::vector<std::string> keys = absl::StrSplit(now, '\n');
  std::erase_if(keys, std::not_fn(holds_key));
  std::vector<std::string> lines = absl::StrSplit(before, '\n');
  if (std::ranges::count_if(lines, holds_key) != std::ssize(keys)) return now;
  auto key = keys.begin();
  for (std::string& line : lines) {
    if (holds_key(line)) line = *key++;
  }
  return absl::StrJoin(lines, "\n");
}

absl::Status AddKubernetesFile(const Deployment& deployment, KitFiles* files) {
  std::string yaml = kKubernetesHead;
  for (const Party& party : deployment.parties) {
    ASSIGN_OR_RETURN(const std::string manifests, PartyManifests(deployment, party, *files));
    yaml += manifests;
  }
  (*files)[kKubernetesFile] = {std::move(yaml), 0600};
  return absl::OkStatus();
}

}  // namespace dgdmax
