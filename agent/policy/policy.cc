#include "agent/policy/policy.h"

#include <algorithm>
#include <filesystem>
#include <variant>

#include "absl/strings/str_join.h"
#include "agent/tables/text/encoding.h"
#include "agent/tables/text/line_reader.h"
#include "common/flat_yaml.h"
#include "common/job/keys.h"
#include "common/job/values.h"
#include "common/log.h"

namespace dgdmax {
namespace {

struct PolicyKey {
  const char* name;
  std::variant<Policy::Words Policy::*, int64_t Policy::*, std::optional<bool> Policy::*,
               std::string Policy::*>
      member;
};

constexpr PolicyKey kPolicyKeys[] = {
    {"labels", &Policy::labels},
    {"groups", &Policy::groups},
    {"columns", &Policy::columns},
    {"hidden_columns", &Policy::hidden_columns},
    {"settings", &Policy::settings},
    {"min_cell", &Policy::min_cell},
    {"min_rows", &Policy::min_rows},
    {"min_agents", &Policy::min_agents},
    {"require_secure_aggregation", &Policy::require_secure_aggregation},
    {"require_fixed_schema", &Policy::require_fixed_schema},
    {"allow_matrices", &Policy::allow_matrices},
    {"allow_resampling", &Policy::allow_resampling},
    {"allow_site_figures", &Policy::allow_site_figures},
    {"allow_dropouts", &Policy::allow_dropouts},
    {"roster", &Policy::roster_path},
};

absl::Status CheckSetting(const std::string& setting) {
  std::vector<std::string> names;
  for (const JobKey& key : JobKeys()) {
    if (!key.is_setting()) continue;
    if (setting.starts_with(key.name() + "=")) return absl::OkStatus();
    names.push_back(key.name());
  }
  return BadInput("settings has ", Quoted(setting), ", but takes KEY=VALUE for the keys ",
                  absl::StrJoin(names, ", "));
}

YamlKey KeyFilling(const std::string& name, Policy::Words& words) {
  words.emplace();
  return {true, [&words, name](const std::string& word) {
            words->push_back(word);
            return name == "settings" ? CheckSetting(word) : absl::OkStatus();
          }};
}

YamlKey KeyFilling(const std::string& name, int64_t& number) {
  return {false, [&number, name](const std::string& text) {
            number = ParseWholeValue(text).value_or(-1);
            if (number >= 0) return absl::OkStatus();
            return BadInput(name, " is ", Quoted(text), ", but must be a whole number, 0 or more");
          }};
}

YamlKey KeyFilling(const std::string& name, std::optional<bool>& on) {
  return {false, [&on, name](const std::string& text) {
            on = ParseSwitchValue(text);
            return on ? absl::OkStatus()
                      : BadInput(name, " is ", Quoted(text), ", but must be true or false");
          }};
}

YamlKey KeyFilling(const std::string& name, std::string& path) {
  return {false, [&path, name](const std::string& text) {
            path = text;
            return text.empty() ? BadInput(name, " has no value") : absl::OkStatus();
          }};
}

}  // namespace

absl::StatusOr<Policy> ParsePolicy(const std::string& text, const std::string& path) {
  Policy policy = {.path = path};
  bool has_rule = false;
  const auto find_key = [&](const std::string& name) -> absl::StatusOr<YamlKey> {
    has_rule = true;
    std::vector<std::string> names;
    for (const PolicyKey& key : kPolicyKeys) {
      names.emplace_back(key.name);
      if (name != key.name) continue;
      return std::visit([&](auto member) { return KeyFilling(name, policy.*member); }, key.member);
    }
    return BadInput("unknown key ", Quoted(name), SuggestSpelling(name, names));
  };
  // The parser would stop there, and so drop the rules that follow.
  if (const size_t end = text.find_first_of(std::string("\0\4", 2)); end != text.npos) {
    return BadInput(path, ":", 1 + std::count(text.data(), text.data() + end, '\n'),
                    ": a control character");
  }
  RETURN_IF_ERROR(ParseFlatYaml(text, path, "a policy", "", find_key));
  // A file that was emptied by accident would otherwise allow every job.
  if (!has_rule) return BadInput(path, ":1: the policy has no rule");
  return policy;
}

absl::StatusOr<Policy> ReadPolicy(const std::string& path) {
  constexpr size_t kMaxPolicyBytes = 1 << 20;
  // Names must come out as those of a data file do, however the two were saved.
  ASSIGN_OR_RETURN(LineReader reader, LineReader::Open(path));
  std::string text;
  while (!reader.block().empty()) {
    text += reader.block();
    if (text.size() > kMaxPolicyBytes) return BadInput(path, ": a policy may have 1 MiB");
    RETURN_IF_ERROR(reader.Advance());
  }
  std::vector<std::string> warnings;
  RETURN_IF_ERROR(DecodeCodePage(path, "", text, warnings));
  for (const std::string& warning : warnings) LogWarning(warning);
  ASSIGN_OR_RETURN(Policy policy, ParsePolicy(text, path));
  if (policy.roster_path.empty()) return policy;
  policy.roster_path = std::filesystem::path(path).parent_path() / policy.roster_path;
  ASSIGN_OR_RETURN(policy.roster, ReadKeyRoster(policy.roster_path));
  return policy;
}

}  // namespace dgdmax
