#include "absl/strings/str_format.h"
#include "agent/analyses/admission.h"
#include "cli/commands.h"
#include "common/job/job.h"
#include "common/job/keys.h"

namespace dgdmax {
namespace {

void PrintDisclosure(const Plan& plan, int64_t agents, std::optional<bool> is_table) {
  const Releases releases = ReleasesOf(plan, is_table);
  absl::PrintF("The job that agents are sent:\n\n%s\nWhat a site may send for it:\n\n",
               JobToYaml(JobOfTask(plan.task)));
  constexpr char kRow[] = "%-21s%-13s%-8s%s\n";
  absl::PrintF(kRow, "KIND", "TO", "MASKED", "WHAT THE SITE PUTS IN");
  for (const PurposeFacts& facts : kPurposes) {
    if (!releases[static_cast<size_t>(facts.purpose)]) continue;
    absl::PrintF(kRow, facts.name, ReceiverOf(facts.purpose),
                 plan.Masks(facts.purpose, agents) ? "yes" : "no", facts.carries);
  }
  const bool masks_matrices = plan.privacy.sends_matrices && agents >= kFewestMaskedAgents;
  absl::PrintF("\n%s\n", plan.privacy.masked
                             ? "Of what is masked, the others learn only the total over all sites."
                         : masks_matrices
                             ? "Only matrices are masked, among three or more agents: a neighbour "
                               "can see this site's other numbers."
                             : "Nothing is masked: a neighbour can see this site's own numbers.");
  if (plan.reads_rows()) {
    absl::PrintF("A site names a label, category or group that %d or more of its rows have.\n",
                 plan.privacy.min_cell);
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
  RETURN_IF_ERROR(line.Parse(invocation.arguments));
  const Plan plan = Compile(job.task());
  Site site = SiteOf(job.site(), 0, invocation.custom_objective);
  if (!policy.empty()) {
    ASSIGN_OR_RETURN(site.policy, ReadPolicy(policy));
  }

  const Attendance attendance = ExpectedAttendance(job, site.policy);
  absl::Status verdict = AdmitTask(plan, attendance, site);
  std::optional<bool> is_table;
  const bool has_rows = plan.reads_rows() && job.site().data_size() == 1;
  if (verdict.ok() && has_rows) {
    const absl::StatusOr<DataFile> file = AdmitRows(plan, site);
    verdict = file.status();
    if (file.ok()) is_table = file->is_table;
  }
  PrintDisclosure(plan, attendance.agents, is_table);
  std::fflush(stdout);
  RETURN_IF_ERROR(At("this site", verdict));
  if (site.policy) {
    absl::PrintF("\nThe policy accepts this job%s.\n",
                 has_rows || !plan.reads_rows()
                     ? ""
                     : " so far; give one --data FILE to check its columns and rows too");
  }
  return kExitDone;
}

}  // namespace dgdmax
