#include "deploy/kits/policies.h"

#include <set>

#include "absl/strings/str_join.h"
#include "common/files.h"
#include "common/flat_yaml.h"
#include "common/job/job.h"
#include "common/job/plan.h"
#include "common/log.h"
#include "deploy/kits/quoting.h"

namespace dgdmax {
namespace {

constexpr size_t kLargestPolicyFile = 1 << 20;

constexpr char kPolicyHead[] =
    R"(# This site refuses a job that discloses more than job.yaml does. You may widen or narrow it:
# a key that is left out restricts nothing, unless its comment says so, and [] allows none.
# 'dgdmax disclose job.yaml --policy policy.yaml --data FILE' tries the job on it.
)";

std::string PolicyRule(const char* key, const absl::AlphaNum& value, const char* comment) {
  return absl::StrCat("\n# ", comment, "\n", key, ": ", value, "\n");
}

std::string ListRule(const char* key, const std::vector<std::string>& words, const char* comment) {
  // Printable, as in job.yaml.
  const auto quote = [](std::string* out, const std::string& word) {
    *out += YamlString(Printable(word));
  };
  return PolicyRule(key, absl::StrCat("[", absl::StrJoin(words, ", ", quote), "]"), comment);
}

std::string SwitchRule(const char* key, bool on, const char* comment) {
  return PolicyRule(key, on ? "true" : "false", comment);
}

std::string RulesOnRows(const Plan& plan) {
  const JobColumns& columns = plan.columns;
  std::string rules = ListRule("labels", {columns.label.empty() ? "last" : columns.label},
                               "The columns that a job may predict.");
  rules += ListRule("groups", columns.groups,
                    "The columns whose values may name groups in the results.");
  if (!columns.features.empty()) {
    std::vector<std::string> used = columns.features;
    used.insert(used.end(), columns.row_terms.begin(), columns.row_terms.end());
    rules += ListRule("columns", used, "The only columns that may be features.");
  }
  if (!columns.ignored.empty()) {
    rules += ListRule("hidden_columns", columns.ignored, "The columns that a job must leave out.");
  }
  rules += ListRule("settings", plan.privacy.settings,
                    "How a job may have the file read, as KEY=VALUE, such as categorical=ward.");
  if (plan.task.data().fixed_schema()) {
    rules += SwitchRule("require_fixed_schema", true, "A job must list its categories itself.");
  }
  rules += PolicyRule("min_cell", plan.privacy.min_cell,
                      "The fewest rows behind a category, label or group that this site names.");
  rules += PolicyRule("# min_rows", 100, "The fewest rows that this site trains on.");
  rules += SwitchRule("allow_site_figures", plan.privacy.site_figures,
                      "Rows and scores may be reported by site. Under masks, false if left out.");
  return rules +
         SwitchRule("allow_resampling", plan.privacy.draws_rows,
                    "A job may hold out or sample rows. Jobs with other seeds can isolate rows.");
}

// Under masks, going without a site reveals its part, so that takes the job's own word.
int FewestAgents(const v1::Job& job) {
  const v1::GraphOptions& graph = job.graph();
  if (graph.has_min_agents()) return graph.min_agents();
  const int present = graph.agents() - static_cast<int>(LeftOut(job).size());
  return job.task().secure_aggregation() ? present : std::min(present, graph.agents() / 2 + 1);
}

std::string PolicyFor(const Deployment& deployment) {
  const v1::Job& job = deployment.options.job;
  const Plan plan = Compile(job.task());
  std::string policy = kPolicyHead;
  policy += plan.reads_rows() ? RulesOnRows(plan)
                              : "\n# No job may read a data file here.\nlabels: []\ncolumns: []\n";
  policy +=
      SwitchRule("require_secure_aggregation", plan.privacy.masked, "Every sum must be masked.");
  policy += PolicyRule("min_agents", FewestAgents(job), "The fewest agents in a job.");
  policy += SwitchRule("allow_dropouts",
                       FewestAgents(job) < job.graph().agents() || job.graph().has_min_agents(),
                       "A job may leave out a site of the roster. Under masks, false if left out.");
  policy += SwitchRule("allow_matrices", plan.privacy.sends_matrices,
                       "A job may ask for a matrix of second moments.");
  if (!deployment.roster) return policy;
  return policy + PolicyRule("roster", kRosterFile, "The only parties and keys to work with.");
}

// Each key with each of its values, whatever the comments and the order. Empty if it is malformed.
std::set<std::pair<std::string, std::string>> RulesIn(const std::string& policy) {
  std::set<std::pair<std::string, std::string>> rules;
  const auto note = [&](const std::string& key) -> absl::StatusOr<YamlKey> {
    rules.emplace(key, "");
    return YamlKey{true, [&rules, key](const std::string& value) {
                     rules.emplace(key, value);
                     return absl::OkStatus();
                   }};
  };
  if (!ParseFlatYaml(policy, kPolicyFile, "a policy", "", note).ok()) rules.clear();
  return rules;
}

}  // namespace

void AddPolicyFiles(const Deployment& deployment, KitFiles* files) {
  const std::string policy = PolicyFor(deployment);
  const std::string roster = deployment.roster ? deployment.roster->ToYaml() : "";
  for (const Party& party : deployment.parties) {
    if (party.is_agent()) (*files)[absl::StrCat(party.name, "/", kPolicyFile)] = {policy};
    if (deployment.roster) (*files)[absl::StrCat(party.name, "/", kRosterFile)] = {roster};
  }
}

absl::Status KeepEditedPolicies(const Deployment& deployment, KitFiles* files) {
  if (deployment.options.job.run().overwrite()) return absl::OkStatus();
  for (auto& [name, file] : *files) {
    const std::string path = InKits(deployment, name);
    if (!name.ends_with(kPolicyFile) || !IsPresent(path)) continue;
    ASSIGN_OR_RETURN(std::string present, ReadFile(path, kLargestPolicyFile));
    if (present == file.content || present == file.superseded) continue;
    const bool roster_is_new = file.superseded && file.superseded != file.content;
    if (RulesIn(present) != RulesIn(file.content)) {
      LogWarning(path, " is not the policy of this job, and stays as it is without --overwrite",
                 roster_is_new ? "; to use the new roster, it needs 'roster: roster.yaml'" : "");
    }
    file.content = std::move(present);
  }
  return absl::OkStatus();
}

}  // namespace dgdmax
