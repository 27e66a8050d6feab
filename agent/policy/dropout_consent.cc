#include "agent/policy/dropout_consent.h"

#include "absl/strings/str_split.h"
#include "common/files.h"
#include "common/tls/credentials.h"

namespace dgdmax {
namespace {

constexpr char kObjected[] = "objected";
constexpr char kWasAbsent[] = "absent";

// One of those words, by site.
using ConsentNotes = std::map<int, std::string>;

absl::StatusOr<ConsentNotes> ReadConsentNotes(const std::string& path) {
  constexpr size_t kLargestList = 1 << 20;
  ConsentNotes notes;
  if (!IsPresent(path)) return notes;
  ASSIGN_OR_RETURN(const std::string text, ReadFile(path, kLargestList));
  int number = 0;
  for (const auto line : absl::StrSplit(text, '\n')) {
    ++number;
    const std::vector<std::string> words =
        absl::StrSplit(line, absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
    if (words.empty()) continue;
    const std::optional<int> id = AgentIdOf(words[0]);
    if (!id || words.size() != 2 || (words[1] != kObjected && words[1] != kWasAbsent)) {
      return BadInput(path, ":", number, ": a line must be agent-ID and then objected or absent");
    }
    notes[*id] = words[1];
  }
  return notes;
}

}  // namespace

absl::Status HonourDropoutConsent(const std::string& state, const std::vector<int>& absent,
                                  const std::map<int, bool>& present) {
  if (state.empty()) return absl::OkStatus();
  const std::string path = state + "/dropouts.txt";
  ASSIGN_OR_RETURN(const ConsentNotes before, ReadConsentNotes(path));
  const auto refusal = [&](int site, const char* cause) {
    return WithPrivateDetail(BadInput("it refuses the job (allow_dropouts): agent ", site, cause),
                             absl::StrCat("if that site agrees, remove its line from ", path));
  };
  ConsentNotes notes = before;
  for (const int site : absent) {
    if (notes.emplace(site, kWasAbsent).first->second == kWasAbsent) continue;
    return refusal(site, " is left out, and its policy did not allow that when it last took part");
  }
  for (const auto& [site, agrees] : present) {
    if (agrees) {
      notes.erase(site);
    } else if (notes.emplace(site, kObjected).first->second != kObjected) {
      return refusal(site,
                     " was left out of an earlier masked job, which its policy does not allow");
    }
  }
  if (notes == before) return absl::OkStatus();
  std::string text;
  for (const auto& [site, note] : notes) absl::StrAppend(&text, AgentName(site), " ", note, "\n");
  return WriteFileAtomically(path, text);
}

}  // namespace dgdmax
