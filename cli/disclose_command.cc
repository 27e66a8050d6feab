#include "absl/strings/str_format.h"
#include "agent/analyses/admission.h"
#include "agent/policy/disclosure.h"
#include "cli/running.h"
#include "common/job/job.h"

namespace dgdmax {
namespace {

void PrintDisclosure(const v1::Task& task, int64_t agents, std::optional<bool> is_table) {
  v1::Job shown;
  *shown.mutable_task() = task;
  absl::PrintF("The job that agents are sent:\n\n%s\nWhat a site may send for it:\n\n",
               JobToYaml(shown));
  constexpr char kRow[] = "%-21s%-13s%-8s%s\n";
  absl::PrintF(kRow, "KIND", "TO", "MASKED", "WHAT THE SITE PUTS IN");
  for (const PurposeFacts& facts : kPurposes) {
    if (!MaySend(task, facts.purpose, is_table)) continue;
    absl::PrintF(kRow, facts.name, ReceiverOf(facts.purpose),
                 IsMasked(task, agents, facts.purpose) ? "yes" : "no", facts.carries);
  }
  const bool masks_matrices = AsksForMatrices(task) && agents >= kFewestMaskedAgents;
  absl::PrintF("\n%s\n", task.secure_aggregation()
                             ? "Of what is masked, the others learn only the total over all sites."
                         : masks_matrices
                             ? "Only matrices are masked, among three or more agents: a neighbour "
                               "can see this site's other numbers."
                             : "Nothing is masked: a neighbour can see this site's own numbers.");
  if (ReadsRows(task)) {
    absl::PrintF("A site names a label, category or group that %d or more of its rows have.\n",
                 MinCell(task));
  }
}

}  // namespace

absl::StatusOr<int> DiscloseCommand(const Invocation& invocation) {
  v1::Job job = PresetJob(invocation);
  std::string policy;
  CommandLine line("disclose",
                   "Lists what a job makes a site send, and tries the job on the site's --policy "
                   "and its one --data file. It uses no network.");
  line.Add("--policy FILE", &policy, "The site's policy");
  line.AddJob(&job);
  ASSIGN_OR_RETURN(const bool parsed, line.Parse(invocation.arguments));
  if (!parsed) return kExitDone;
  const v1::Task& task = job.task();
  Site site = SiteOf(job.site(), 0, invocation.custom_objective);
  if (!policy.empty()) {
    ASSIGN_OR_RETURN(site.policy, ReadPolicy(policy));
  }

  // A job that does not count its agents is taken to have as many as the policy wants.
  int64_t agents =
      std::max({job.graph().agents(), job.site().data_size(), job.site().objective_size()});
  const bool counted = job.graph().has_agents() || agents > 1;
  if (!counted && site.policy) {
    agents =
        site.policy->roster ? std::ssize(site.policy->roster->Sites()) : site.policy->min_agents;
  }
  if (counted || (site.policy && site.policy->roster)) agents -= std::ssize(LeftOut(job));
  const bool has_dropouts = !job.graph().without().empty() || job.graph().has_min_agents();
  absl::Status verdict = AdmitTask(task, {agents, has_dropouts}, site);
  std::optional<bool> is_table;
  const bool has_rows = ReadsRows(task) && job.site().data_size() == 1;
  if (verdict.ok() && has_rows) {
    const absl::StatusOr<DataFile> file = AdmitRows(task, site);
    verdict = file.status();
    if (file.ok()) is_table = file->is_table;
  }
  const bool known = counted || (site.policy && site.policy->roster);
  PrintDisclosure(task, known ? agents : kFewestMaskedAgents, is_table);
  std::fflush(stdout);
  RETURN_IF_ERROR(At("this site", verdict));
  if (site.policy) {
    absl::PrintF("\nThe policy accepts this job%s.\n",
                 has_rows || !ReadsRows(task)
                     ? ""
                     : " so far; give one --data FILE to check its columns and rows too");
  }
  return kExitDone;
}

}  // namespace dgdmax
