#include "deploy/kits/hosts.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "common/files.h"
#include "coordinator/graph/graph_files.h"
#include "deploy/kits/deployment.h"

namespace dgdmax {
namespace {

constexpr size_t kLargestHostsFile = 4 << 20;

struct HostEntry {
  // The flag, or the file and line.
  std::string place;
  std::string text;
};

absl::Status AddHostsOfFile(const std::string& path, std::vector<HostEntry>* entries) {
  ASSIGN_OR_RETURN(std::string content, ReadFile(path, kLargestHostsFile));
  content = PlainText(content);
  if (content.find('\0') != std::string::npos) return BadInput(path, ": save this file as UTF-8");
  const size_t before = entries->size();
  int number = 0;
  for (const absl::string_view line : absl::StrSplit(content, '\n')) {
    ++number;
    const std::string text(absl::StripAsciiWhitespace(line.substr(0, line.find('#'))));
    if (!text.empty()) entries->push_back({absl::StrCat(path, ":", number), text});
  }
  return entries->size() > before ? absl::OkStatus() : BadInput(path, ": lists no host");
}

// The port is 0 where the text gives none.
absl::StatusOr<Address> ParseHost(const std::string& text) {
  const auto colons = std::count(text.begin(), text.end(), ':');
  const bool bare_ipv6 = colons > 1 && !text.starts_with('[');
  const bool has_port = colons > 0 && !bare_ipv6 && !text.ends_with(']');
  const std::string host = bare_ipv6 ? absl::StrCat("[", text, "]") : text;
  absl::StatusOr<Address> address = Address::Parse(has_port ? text : host + ":0");
  if (!address.ok() || (has_port && address->port == 0)) {
    return BadInput(Quoted(text), " is not HOST, HOST:PORT or [IPV6]:PORT");
  }
  if (address->IsWildcard()) return BadInput(Quoted(text), " is no address that others can dial");
  absl::AsciiStrToLower(&address->host);
  return address;
}

}  // namespace

absl::StatusOr<std::vector<Host>> ReadHosts(const std::string& coordinator,
                                            const std::vector<std::string>& agents,
                                            const std::string& file) {
  std::vector<HostEntry> entries = {{"--coordinator", coordinator}};
  for (const std::string& host : agents) entries.push_back({"--host", host});
  if (!file.empty()) RETURN_IF_ERROR(AddHostsOfFile(file, &entries));
  std::vector<Host> hosts;
  std::set<std::string> taken;
  for (const auto& [place, text] : entries) {
    const size_t gap = text.find_last_of(" \t,;");
    const bool marked = !hosts.empty() && gap != text.npos &&
                        absl::AsciiStrToLower(text.substr(gap + 1)) == "outbound-only";
    const absl::StatusOr<Address> address =
        ParseHost(marked ? text.substr(0, text.find_last_not_of(" \t,;", gap) + 1) : text);
    if (!address.ok()) return At(place, address.status());
    if (address->port != 0 && !taken.insert(address->ToString()).second) {
      return BadInput(place, ": two parties have the address ", address->ToString());
    }
    hosts.push_back({*address, marked});
  }
  for (auto& [address, outbound_only] : hosts) {
    if (address.port != 0) continue;
    address.port = kPartyPort;
    while (!taken.insert(address.ToString()).second) ++address.port;
  }
  return hosts;
}

}  // namespace dgdmax
