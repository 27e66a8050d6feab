#include <filesystem>

#include "absl/strings/str_format.h"
#include "cli/commands.h"
#include "common/files.h"
#include "common/tls/credentials.h"
#include "deploy/kits/authority.h"

namespace dgdmax {

absl::StatusOr<int> KeygenCommand(const Invocation& invocation) {
  std::string party, out;
  CommandLine line("keygen",
                   "Makes a party's own key, and a request that 'dgdmax init --request' signs "
                   "without seeing the key.");
  line.Require("--party NAME", &party, "agent-ID, or coordinator");
  line.Require("--out DIR", &out, "The folder for tls.key and NAME.csr");
  RETURN_IF_ERROR(line.Parse(invocation.arguments));
  if (party != kCoordinatorName && !AgentIdOf(party)) {
    return BadInput("--party is ", Quoted(party), ", but must be coordinator or agent-ID");
  }
  const std::string key_path = std::filesystem::path(out) / "tls.key";
  const std::string request_path = std::filesystem::path(out) / (party + ".csr");
  if (IsPresent(key_path)) return BadInput(key_path, " is already there; choose another --out");

  ASSIGN_OR_RETURN(const RequestedKey made, MakeKeyAndRequest(party));
  RETURN_IF_ERROR(MakeDirectories(out));
  RETURN_IF_ERROR(WriteFileAtomically(request_path, made.request));
  RETURN_IF_ERROR(WriteFileAtomically(key_path, made.key, 0600));
  absl::PrintF(
      "Send %s to whoever runs 'dgdmax init'. Keep %s, and put it into the kit that you get "
      "back.\nThe key's fingerprint, which the roster must list for %s, is %s.\n",
      Printable(request_path), Printable(key_path), party, made.fingerprint);
  return kExitDone;
}

absl::StatusOr<int> RosterCommand(const Invocation& invocation) {
  std::string path;
  CommandLine line("roster",
                   "Prints a roster and its digest, which must be the same at every site.");
  line.Require("FILE", &path, "The roster, such as a kit's roster.yaml");
  RETURN_IF_ERROR(line.Parse(invocation.arguments));
  ASSIGN_OR_RETURN(const KeyRoster roster, ReadKeyRoster(path));
  absl::PrintF("%s\nDigest: %s\n", roster.Listing(), roster.Digest());
  return kExitDone;
}

}  // namespace dgdmax
