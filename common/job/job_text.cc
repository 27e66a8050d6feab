// A job as text: for a job file, for result.json, and for saying what changed.

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/job/job.h"
#include "common/job/keys.h"
#include "common/job/plan.h"
#include "common/job/scopes.h"

namespace dgdmax {
namespace {

// A string that JSON and YAML both read. Control characters and bad UTF-8 are shown as \xNN.
std::string StringLiteral(const std::string& text) {
  std::string literal = "\"";
  for (const char c : Printable(text)) {
    if (c == '"' || c == '\\') literal.push_back('\\');
    literal.push_back(c);
  }
  return literal + "\"";
}

std::string KeyLiteral(const JobKey& key, const v1::Job& job) {
  std::vector<std::string> values = key.Values(job);
  if (key.is_text() || key.field().enum_type() != nullptr) {
    for (std::string& value : values) value = StringLiteral(value);
  }
  return key.is_list() ? absl::StrCat("[", absl::StrJoin(values, ", "), "]") : values[0];
}

// Nothing for a default that another key has displaced.
std::vector<std::string> ValuesInForce(const JobKey& key, const v1::Job& job) {
  if (key.IsSet(job)) return key.Values(job);
  if (FindRival(key, job) != nullptr) return {};
  if (key.name() == "check_every" && Compile(job.task()).method.may_use_newton) return {};
  return key.Values(job);
}

std::string DescribeValues(const JobKey& key, std::vector<std::string> values) {
  if (key.is_text()) {
    for (std::string& value : values) value = Quoted(value);
  }
  return values.empty() ? "not set" : absl::StrJoin(values, ", ");
}

}  // namespace

std::string JobToYaml(const v1::Job& job) {
  std::string yaml;
  for (const JobKey& key : JobKeys()) {
    if (key.IsSet(job)) absl::StrAppend(&yaml, key.name(), ": ", KeyLiteral(key, job), "\n");
  }
  return yaml;
}

std::string JobToJson(const v1::Job& job) {
  std::vector<std::string> members;
  for (const JobKey& key : JobKeys()) {
    if (ValuesInForce(key, job).empty() || (!key.IsSet(job) && !KeyApplies(key, job))) continue;
    members.push_back(absl::StrFormat("\"%s\": %s", key.name(), KeyLiteral(key, job)));
  }
  return absl::StrCat("{", absl::StrJoin(members, ", "), "}");
}

std::vector<std::string> DescribeDifferences(const v1::Task& before, const v1::Task& now) {
  const v1::Job old_job = JobOfTask(before);
  const v1::Job new_job = JobOfTask(now);
  std::vector<std::string> differences;
  for (const JobKey& key : JobKeys()) {
    if (key.facts().free_on_resume()) continue;
    // A switch that neither job sets is off in both, whatever displaces it.
    if (key.is_switch() && !key.IsSet(old_job) && !key.IsSet(new_job)) continue;
    const std::vector<std::string> old_values = ValuesInForce(key, old_job);
    const std::vector<std::string> new_values = ValuesInForce(key, new_job);
    if (old_values == new_values) continue;
    differences.push_back(absl::StrCat(key.flag(), " was ", DescribeValues(key, old_values),
                                       " and is now ", DescribeValues(key, new_values)));
  }
  return differences;
}

}  // namespace dgdmax
