#include <cstdio>

#include "cli/commands.h"
#include "common/job/plan.h"
#include "deploy/kits/kits.h"
#include "deploy/kits/quoting.h"

namespace dgdmax {
namespace {

absl::StatusOr<Target> ParseTarget(const std::string& name) {
  if (name == "systemd") return Target::kSystemd;
  if (name == "compose") return Target::kCompose;
  if (name == "kubernetes") return Target::kKubernetes;
  if (name == "keys") return Target::kKeys;
  return BadInput("--target is ", Quoted(name),
                  ", but must be systemd, compose, kubernetes or keys");
}

void AddInitFlags(InitOptions* options, std::string* target, CommandLine* line) {
  line->Add("--target KIND", target,
            "What starts the parties: systemd (or a script), compose, kubernetes, or keys for "
            "kits without any of them");
  line->Add("--coordinator HOST[:PORT]", &options->coordinator,
            "systemd: the coordinator's machine");
  line->Add("--host HOST[:PORT]", &options->hosts, "systemd: an agent's machine, in order of id");
  line->Add("--hosts FILE", &options->hosts_file, "systemd: the same, one per line");
  line->Add("--outbound-only WHO", &options->outbound_only,
            "systemd: an agent that accepts no connection, by id or host; or all");
  line->Add("--program PATH", &options->program,
            "systemd: where dgdmax is on those machines (default: on the search path)");
  line->Add("--shards DIR", &options->shards, "compose: mount the files that 'dgdmax split' wrote");
  line->Add("--subnet CIDR", &options->subnet, "compose: the addresses for the links' networks");
  line->Add("--image NAME", &options->image,
            "compose, kubernetes: the image (default: dgdmax:latest)");
  line->Add("--storage SIZE", &options->storage,
            "kubernetes: each party's claim for its state (default: 10Gi)");
  line->Add("--name NAME", &options->name, "Starts the names of units and of Kubernetes objects");
  line->Add("--request FILE", &options->requests,
            "Certify the key of a party that ran 'dgdmax keygen', and make none for it");
  line->Add("--valid-days N", &options->valid_days, "How long new certificates are valid");
  line->Add(
      "--renew", &options->renew,
      "Give every party a new certificate from the same CA, and a new key unless it made its own");
  line->AddJob(&options->job);
}

std::string AdviceOnOwnKey(const Deployment& deployment, const Party& party,
                           const KitFiles& files) {
  const auto has = [&](const char* file) { return files.contains(party.name + file); };
  if (has("/tls.key") || !(has("/tls.csr") || has("/tls.crt"))) return "";
  std::string text =
      deployment.options.target == Target::kKubernetes
          ? absl::StrCat(party.name, " provides its own key: kubectl create secret generic ",
                         party.address.host, "-key --from-file=tls.key\n")
          : absl::StrCat(party.name, " puts its own tls.key into its kit.\n");
  if (!deployment.roster) return text;
  return absl::StrCat(text, "Its fingerprint is ", deployment.roster->pins.at(party.name), ".\n");
}

std::string NextSteps(const Deployment& deployment, const KitFiles& files) {
  const InitOptions& options = deployment.options;
  const std::string out = Printable(ShellWord(options.job.run().out()));
  std::string text = absl::StrCat("Wrote ", deployment.parties.size(), " kits in ", out, ".\n");
  if (options.job.site().has_tls_ca()) {
    text += "Each kit needs its party's tls.crt and tls.key from your CA.\n";
  } else {
    absl::StrAppend(&text, files.contains("ca/ca.key") ? "Made a new CA" : "Kept the CA", " in ",
                    out, "/ca; give that folder to no party.\n");
  }
  for (const Party& party : deployment.parties) text += AdviceOnOwnKey(deployment, party, files);
  if (deployment.roster) {
    absl::StrAppend(&text, "The roster's digest is ", deployment.roster->Digest(), ".\n");
  } else if (deployment.has_policies) {
    text +=
        "The kits have no roster yet: run init again once each has its tls.crt, or give every "
        "party's --request.\n";
  }
  const bool names_no_data =
      Compile(options.job.task()).reads_rows() && options.job.site().data().empty();
  if (options.target == Target::kKubernetes) {
    return absl::StrCat(text, "Provide the volume claims ", options.name,
                        "-agent-ID-data, then: kubectl apply --server-side -f ", out,
                        "/kubernetes.yaml\n");
  }
  if (options.target == Target::kKeys) return text;
  if (names_no_data) text += "Each agent reads the file named 'data' in its kit: put it there.\n";
  if (options.target == Target::kCompose) {
    return absl::StrCat(text, "To start: cd ", out, " && docker-compose up\n");
  }
  text +=
      "Copy each kit to its machine. There, './run --check' tries an agent's kit. Then start "
      "./run, or\ninstall the unit as it says.\n";
  for (const Party& party : deployment.parties) {
    absl::StrAppend(&text, "  ", party.name, "\t", party.address.ToString(),
                    party.outbound_only ? "\toutbound-only\n" : "\n");
  }
  return text;
}

}  // namespace

absl::StatusOr<int> InitCommand(const Invocation& invocation) {
  InitOptions options{.job = PresetJob(invocation)};
  std::string target = "systemd";
  CommandLine line(
      "init",
      "Writes a kit for each party into --out: the job, keys, a policy, and what starts it.");
  AddInitFlags(&options, &target, &line);
  RETURN_IF_ERROR(line.Parse(invocation.arguments));
  ASSIGN_OR_RETURN(options.target, ParseTarget(target));
  ASSIGN_OR_RETURN(Deployment deployment, PlanDeployment(std::move(options)));
  ASSIGN_OR_RETURN(const KitFiles files, MakeKits(deployment));
  std::fputs(NextSteps(deployment, files).c_str(), stdout);
  return kExitDone;
}

}  // namespace dgdmax
