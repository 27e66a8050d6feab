#include "agent/policy/rules.h"

#include <algorithm>
#include <set>

#include "common/job/job.h"

namespace dgdmax {
namespace {

template <typename... Parts>
absl::Status Refusal(const char* rule, const Parts&... cause) {
  return BadInput("its policy refuses the job (", rule, "): ", cause...);
}

absl::Status CheckSettings(const std::vector<std::string>& allowed, const Plan& plan) {
  for (const std::string& setting : plan.privacy.settings) {
    if (std::ranges::count(allowed, setting) == 0)
      return Refusal("settings", Quoted(setting), " is not on its list");
  }
  return absl::OkStatus();
}

// A policy's lists, as columns of the site's own table.
class ColumnRules {
 public:
  ColumnRules(const Policy& policy, const std::vector<std::string>& names)
      : policy_(policy),
        names_(names),
        index_(names),
        hidden_(WithNamesakes(Listed(policy.hidden_columns))),
        groups_(Listed(policy.groups)),
        features_(Listed(policy.columns)),
        labels_(Listed(policy.labels, LastLabel())) {}

  absl::Status Check(const JobColumns& asked, const ColumnRoles& roles) const {
    RETURN_IF_ERROR(CheckHiddenColumnsExist(asked));
    if (hidden_.contains(roles.label)) return Refuse("hidden_columns", "be the label", roles.label);
    if (policy_.labels && !labels_.contains(roles.label)) {
      return Refuse("labels", "be the label", roles.label);
    }
    std::set<int> named(roles.groups.begin(), roles.groups.end());
    named.insert(roles.split_by);
    for (const int column : named) {
      if (column == kNoColumn || groups_.contains(column)) continue;
      if (policy_.groups) return Refuse("groups", "form groups", column);
      if (hidden_.contains(column)) return Refuse("hidden_columns", "form groups", column);
    }
    named.insert(roles.label);
    for (const std::string& word : index_.Expand(asked.ignored)) {
      named.insert(index_.ByName(word));
    }
    for (int column = 0; column < std::ssize(names_); ++column) {
      const bool allowed = !policy_.columns || features_.contains(column);
      if (roles.uses[column] == ColumnRoles::Use::kIgnored) {
        // Without --columns, the whole header is sent.
        if (allowed || named.contains(column) || !asked.features.empty()) continue;
        return Refuse("columns", "be named; choose the features with --columns", column);
      }
      if (column == roles.label) continue;
      if (allowed && !hidden_.contains(column)) continue;
      return Refuse(allowed ? "hidden_columns" : "columns",
                    roles.IsWeightOrOffset(column)
                        ? "be a weight or an offset"
                        : "be a feature; choose the features with --columns",
                    column);
    }
    return absl::OkStatus();
  }

 private:
  std::set<int> Listed(const Policy::Words& words, int last = kNoColumn) const {
    std::set<int> columns;
    if (!words) return columns;
    for (const std::string& word : index_.Expand(*words)) {
      const bool means_last =
          last != kNoColumn && word == "last" && index_.ByName(word) == kNoColumn;
      columns.insert(means_last ? last : index_.ByWord(word));
    }
    columns.erase(kNoColumn);
    return columns;
  }

  std::set<int> WithNamesakes(std::set<int> columns) const {
    const std::vector<int> namesakes = FindNamesakes(names_);
    for (int column = 0; column < std::ssize(names_); ++column) {
      if (columns.contains(namesakes[column])) columns.insert(column);
    }
    return columns;
  }

  // One that is not found is misspelt, or the job reads the file in a way that hides it. A job may
  // ignore a column that only other sites have, if the policy fixes how files are read.
  absl::Status CheckHiddenColumnsExist(const JobColumns& asked) const {
    if (!policy_.hidden_columns) return absl::OkStatus();
    const ColumnIndex ignored(index_.Expand(asked.ignored));
    for (const std::string& word : index_.Expand(*policy_.hidden_columns)) {
      if (index_.ByWord(word) != kNoColumn ||
          (policy_.settings && ignored.ByName(word) != kNoColumn))
        continue;
      return WithPrivateDetail(
          Refusal("hidden_columns", "one of them is not in the file, as the job reads it"),
          Quoted(word));
    }
    return absl::OkStatus();
  }

  // The label of a job that names none, and leaves out the hidden columns.
  int LastLabel() const {
    int column = std::ssize(names_) - 1;
    while (hidden_.contains(column) || groups_.contains(column)) --column;
    return column;
  }

  absl::Status Refuse(const char* rule, const char* use, int column) const {
    return WithPrivateDetail(Refusal(rule, "it uses a column that may not ", use),
                             Quoted(names_[column]));
  }

  const Policy& policy_;
  const std::vector<std::string>& names_;
  const ColumnIndex index_;
  const std::set<int> hidden_;
  const std::set<int> groups_;
  const std::set<int> features_;
  const std::set<int> labels_;
};

}  // namespace

absl::Status CheckTask(const Policy& policy, const Plan& plan) {
  const v1::Task& task = plan.task;
  const Privacy& privacy = plan.privacy;
  if (policy.require_secure_aggregation.value_or(false) && !privacy.masked) {
    return Refusal("require_secure_aggregation", "give --secure-aggregation");
  }
  if (!plan.reads_rows()) return absl::OkStatus();
  if (privacy.min_cell < policy.min_cell) {
    return Refusal("min_cell", "give --min-cell ", policy.min_cell, " or more");
  }
  if (policy.require_fixed_schema.value_or(false) && !task.data().fixed_schema()) {
    return Refusal("require_fixed_schema", "give --fixed-schema");
  }
  if (!policy.allow_site_figures.value_or(!privacy.masked) && privacy.site_figures) {
    return Refusal("allow_site_figures",
                   "it reports each site's rows and scores; give --site-figures=false");
  }
  if (policy.groups && plan.columns.groups_by_label &&
      std::ranges::count(*policy.groups, kLabelPart) == 0) {
    return Refusal("groups", kLabelPart, " may not form groups");
  }
  if (!policy.allow_matrices.value_or(true) && privacy.sends_matrices) {
    return Refusal("allow_matrices",
                   plan.linear()->infers ? "the standard errors of --problem glm come from a matrix"
                   : plan.method.may_use_newton
                       ? "its method sums a matrix over the rows; use --method gdmax-qn"
                       : "--metric matrix sums a matrix over the rows; use --metric diagonal");
  }
  if (!policy.allow_resampling.value_or(true) && privacy.draws_rows) {
    return Refusal("allow_resampling",
                   task.data().holdout() > 0 ? "--holdout draws rows at random; use --test files"
                   : task.data().has_folds() ? "--folds draws rows at random"
                                             : "--batch-size draws rows at random");
  }
  return policy.settings ? CheckSettings(*policy.settings, plan) : absl::OkStatus();
}

Attendance ExpectedAttendance(const v1::Job& job, const std::optional<Policy>& policy) {
  const v1::GraphOptions& graph = job.graph();
  const bool has_dropouts = graph.has_min_agents() || !graph.without().empty();
  int64_t planned = std::max({graph.agents(), job.site().data_size(), job.site().objective_size()});
  if (!graph.has_agents() && planned <= 1) {
    if (!policy || !policy->roster) {
      return {std::max<int64_t>(policy ? policy->min_agents : 0, kFewestMaskedAgents),
              has_dropouts};
    }
    planned = std::ssize(policy->roster->Sites());
  }
  return {planned - std::ssize(LeftOut(job)), has_dropouts};
}

absl::Status CheckAgents(const Policy& policy, const Plan& plan, Attendance attendance) {
  const int64_t agents = attendance.agents;
  const bool allows_dropouts = policy.allow_dropouts.value_or(!plan.privacy.masked);
  if (attendance.has_dropouts && !allows_dropouts) {
    return Refusal("allow_dropouts", "--without and --min-agents leave out sites");
  }
  if (agents < policy.min_agents) {
    return Refusal("min_agents", "it needs ", policy.min_agents, " agents, and there are ", agents);
  }
  if (!policy.roster) return absl::OkStatus();
  const int64_t listed = std::ssize(policy.roster->Sites());
  if (agents > listed)
    return Refusal("roster", "it has ", agents, " agents, and the roster lists ", listed);
  if (agents == listed || allows_dropouts) return absl::OkStatus();
  return Refusal("allow_dropouts", "only ", agents, " of the roster's ", listed,
                 " agents take part");
}

absl::Status CheckSitesWithRows(const Policy& policy, int64_t sites) {
  if (sites >= policy.min_agents) return absl::OkStatus();
  return Refusal("min_agents", "it needs ", policy.min_agents, " agents with rows, and ", sites,
                 " have any");
}

absl::Status CheckColumns(const Policy& policy, const JobColumns& asked, const DataFile& file,
                          const ColumnRoles& roles) {
  if (file.is_table) return ColumnRules(policy, file.table.names).Check(asked, roles);
  if (!HidesColumns(policy)) return absl::OkStatus();
  return Refusal(policy.columns ? "columns" : "hidden_columns",
                 "its file is read as LIBSVM, of which every feature is used");
}

absl::Status CheckRows(const Policy& policy, int64_t rows) {
  if (rows >= policy.min_rows) return absl::OkStatus();
  return WithPrivateDetail(Refusal("min_rows", "this site has too few rows to train on"),
                           absl::StrCat(rows, " of ", policy.min_rows));
}

}  // namespace dgdmax
