#include "agent/policy/dropout_consent.h"

#include <set>

#include "absl/strings/str_split.h"
#include "common/files.h"
#include "common/tls/credentials.h"

namespace dgdmax {
namespace {

absl::StatusOr<std::set<int>> ReadObjectors(const std::string& path) {
  constexpr size_t kLargestList = 1 << 20;
  std::set<int> objectors;
  if (!IsPresent(path)) return objectors;
  ASSIGN_OR_RETURN(const std::string text, ReadFile(path, kLargestList));
  for (const auto word : absl::StrSplit(text, absl::ByAnyChar(" \t\r\n"), absl::SkipEmpty())) {
    const std::optional<int> id = AgentIdOf(std::string(word));
    if (!id) return BadInput(path, ": ", Quoted(std::string(word)), " is not agent-ID");
    objectors.insert(*id);
  }
  return objectors;
}

}  // namespace

absl::Status HonourDropoutConsent(const std::string& state, const std::vector<int>& absent,
                                  const std::map<int, bool>& present) {
  if (state.empty()) return absl::OkStatus();
  const std::string path = state + "/no-dropouts.txt";
  ASSIGN_OR_RETURN(std::set<int> objectors, ReadObjectors(path));
  for (const int site : absent) {
    if (!objectors.contains(site)) continue;
    return WithPrivateDetail(
        BadInput("it refuses the job (allow_dropouts): agent ", site, " is left out, and its ",
                 "policy did not allow that when it last took part"),
        absl::StrCat("if that site agrees now, remove its line from ", path));
  }
  bool changed = false;
  for (const auto& [site, agrees] : present) {
    changed |= agrees ? objectors.erase(site) > 0 : objectors.insert(site).second;
  }
  if (!changed) return absl::OkStatus();
  std::string text;
  for (const int site : objectors) absl::StrAppend(&text, AgentName(site), "\n");
  return WriteFileAtomically(path, text);
}

}  // namespace dgdmax
