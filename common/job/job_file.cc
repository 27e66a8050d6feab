#include <algorithm>
#include <filesystem>

#include "common/files.h"
#include "common/flat_yaml.h"
#include "common/job/job.h"
#include "common/job/keys.h"
#include "common/job/values.h"

namespace dgdmax {
namespace {

constexpr size_t kMaxJobFileBytes = 1 << 20;

std::string ResolvedValue(const JobKey& key, const std::string& text, const std::string& path) {
  const bool is_name = std::ranges::count(key.facts().names(), text) > 0;
  const bool is_standard_input = text == "-" && key.facts().standard_input();
  if (!key.facts().path() || is_name || is_standard_input || text.empty()) return text;
  return std::filesystem::path(path).parent_path() / text;
}

}  // namespace

std::string DescribeUnknownKey(const std::string& name) {
  std::vector<std::string> names;
  for (const JobKey& key : JobKeys()) names.emplace_back(key.name());
  return absl::StrCat("unknown key ", Quoted(name), SuggestSpelling(name, names));
}

absl::StatusOr<v1::Job> ParseJobFile(const std::string& text, const std::string& path) {
  v1::Job job;
  const auto find_key = [&](const std::string& name) -> absl::StatusOr<YamlKey> {
    const JobKey* key = FindJobKey(name);
    if (key == nullptr) return BadInput(DescribeUnknownKey(name));
    return YamlKey{key->is_list(), [&, key](const std::string& value) {
                     return key->Set(ResolvedValue(*key, value, path), key->name(), job);
                   }};
  };
  RETURN_IF_ERROR(ParseFlatYaml(text, path, "a job file", "; data files follow --data", find_key));
  return job;
}

absl::StatusOr<v1::Job> ReadJobFile(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadFile(path, kMaxJobFileBytes));
  return ParseJobFile(text, path);
}

}  // namespace dgdmax
