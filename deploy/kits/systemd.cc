#include "absl/strings/match.h"
#include "absl/strings/substitute.h"
#include "common/files.h"
#include "common/log.h"
#include "deploy/kits/quoting.h"
#include "deploy/kits/targets.h"

namespace dgdmax {
namespace {

// $0 is the unit's name, $1 the kit's place, $2 the state's place below /var/lib, $3 the command,
// and $4 and $5 the party's own lines of [Unit] and [Service].
constexpr char kUnitTemplate[] = R"(# To install, from the kit's folder and as root:
#   mkdir -p $1 && cp -dR --preserve=mode . $1
#   (cd $1 && chmod a+rx .. . && chmod a+r $6)
#   cp $0.service /etc/systemd/system && systemctl enable --now $0
[Unit]
Description=$0
Wants=network-online.target
After=network-online.target
$4

[Service]
# It may set DGDMAX_FLAGS, such as --proxy=URL, and DGDMAX_PROXY_LOGIN. Only root need read it.
EnvironmentFile=-$1/site.env
ExecStart=$3 \
  $$DGDMAX_FLAGS
$5
RestartSec=2
# Bad input would only repeat.
RestartPreventExitStatus=2

# The account dgdmax if there is one, otherwise a transient one. It must be able to read the data.
User=dgdmax
DynamicUser=yes
StateDirectory=$2
LoadCredential=tls.key:$1/tls.key
LimitNOFILE=65536
CapabilityBoundingSet=
LockPersonality=yes
PrivateDevices=yes
ProtectControlGroups=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
RestrictAddressFamilies=AF_INET AF_INET6 AF_NETLINK AF_UNIX
RestrictNamespaces=yes

[Install]
WantedBy=multi-user.target
)";

// $0 is the unit's name, and $1 its state.
constexpr char kCoordinatorService[] =
    R"unit(# A job that has ended is not run again, as after a reboot. For the next job, copy the
# results and run: systemctl clean --what=state $0
ExecCondition=/bin/sh -c '! grep -sE "^  .status.: .(converged|round_limit|diverged)" $1/result.json'
SuccessExitStatus=3
Restart=on-failure)unit";

// A name may stand for a loopback or an outer address on its own machine, so it is not bound.
std::string ListenAddress(Address address) {
  if (!address.IsLoopback()) {
    address.host = address.host.find(':') == std::string::npos ? "0.0.0.0" : "::";
  }
  return address.ToString();
}

std::string CommandText(const Deployment& deployment, const Party& party, PartyPlaces places,
                        std::string (*quote)(const std::string&)) {
  places.data = party.data;
  places.test = party.test;
  places.listen = ListenAddress(party.address);
  if (!party.is_agent()) places.metrics_listen = deployment.options.job.site().metrics_listen();
  std::string text = quote(deployment.options.program);
  for (const std::string& word : PartyArguments(deployment, party, places)) {
    absl::StrAppend(&text, word.starts_with("--") ? " \\\n  " : " ", quote(word));
  }
  return text;
}

// Those that the unit's account reads itself, whatever umask the kit was made under.
std::string PublicFiles(const Party& party) {
  return party.is_agent() ? "*.crt *.yaml"
                          : "*.crt *.yaml $(ls graph.edges weights.txt 2>/dev/null)";
}

std::string NoteOfHost(const Party& party) {
  return absl::StrCat("# It is for ", party.address.ToString(), ", and accepts no connection.\n");
}

std::string Unit(const Deployment& deployment, const Party& party, const std::string& unit) {
  const std::string folder = absl::StrCat(deployment.options.name, "/", party.name);
  const PartyPlaces places{.kit = "/etc/" + folder,
                           .key = absl::StrCat("/run/credentials/", unit, ".service/tls.key"),
                           .state = "/var/lib/" + folder,
                           .stays = true};
  return absl::Substitute(
      kUnitTemplate, unit, places.kit, folder, CommandText(deployment, party, places, SystemdWord),
      party.is_agent() ? "StartLimitIntervalSec=0"
                       : "StartLimitIntervalSec=600\nStartLimitBurst=10",
      party.is_agent() ? "Restart=always"
                       : absl::Substitute(kCoordinatorService, unit, places.state),
      PublicFiles(party));
}

std::string RunScript(const Deployment& deployment, const Party& party) {
  const PartyPlaces places{
      .kit = ".", .key = "./tls.key", .state = party.is_agent() ? "state" : "out"};
  return absl::StrCat(
      "#!/bin/sh\n# Starts ", party.name, " in this folder. Further flags are passed on.\n",
      party.outbound_only ? NoteOfHost(party) : "", "cd \"$(dirname \"$0\")\" || exit 2\nexec ",
      CommandText(deployment, party, places, ShellWord), " \\\n  \"$@\"\n");
}

}  // namespace

std::string KeepEarlierUnit(const std::string& before, const std::string& now) {
  return absl::StrContains(before, "DGDMAX_FLAGS") ? now : before;
}

void WarnOfKeysThatMove(const Deployment& deployment) {
  constexpr size_t kLargestScript = 1 << 20;
  if (deployment.options.renew || !deployment.options.job.run().overwrite()) return;
  for (const Party& party : deployment.parties) {
    const absl::StatusOr<std::string> before =
        ReadFile(InKits(deployment, party.name + "/run"), kLargestScript);
    if (!party.is_agent() || !before.ok() || absl::StrContains(*before, NoteOfHost(party)) ||
        absl::StrContains(*before, ShellWord("--advertise=" + party.address.ToString()) + " ")) {
      continue;
    }
    LogWarning(party.name, " is now for ", party.address.ToString(),
               ", and keeps the key that its earlier host has. ",
               "If that is another party, make a new key with --renew; to go without a site, "
               "--without needs no new kits");
  }
}

void AddSystemdFiles(const Deployment& deployment, KitFiles* files) {
  for (const Party& party : deployment.parties) {
    const std::string unit = absl::StrCat(deployment.options.name, "-", party.name);
    (*files)[absl::StrCat(party.name, "/", unit, ".service")] = {Unit(deployment, party, unit)};
    (*files)[party.name + "/run"] = {RunScript(deployment, party), 0755};
  }
}

}  // namespace dgdmax
