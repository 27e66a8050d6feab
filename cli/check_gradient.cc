#include <algorithm>
#include <cstdio>

#include "agent/analyses/objective_solver.h"
#include "agent/models/objective/gradient_check.h"
#include "cli/commands.h"
#include "common/job/job.h"

namespace dgdmax {
namespace {

// Prints one agent's findings, and returns whether all of them are good.
absl::StatusOr<bool> CheckAgent(const v1::Job& job, const Invocation& invocation, int agent,
                                int agents) {
  const Site site = SiteOf(job.site(), agent, invocation.custom_objective);
  ASSIGN_OR_RETURN(JobObjective objective, LoadObjective(Compile(job.task()), site, agent, agents));
  ASSIGN_OR_RETURN(const std::vector<Finding> findings,
                   CheckObjective(objective, job.task().seed()));
  bool good = true;
  for (const Finding& finding : findings) {
    good = good && finding.fault.empty();
    std::printf("agent %d: %s: %s%s\n", agent, finding.subject.c_str(),
                finding.fault.empty() ? "ok" : "WRONG: ", finding.fault.c_str());
  }
  return good;
}

}  // namespace

absl::StatusOr<int> CheckGradientCommand(const Invocation& invocation) {
  v1::Job job;
  job.mutable_task()->mutable_problem()->set_problem(
      invocation.custom_objective ? v1::PROBLEM_KIND_CUSTOM : v1::PROBLEM_KIND_REMOTE);
  CommandLine command_line("check-gradient",
                           "Tests each agent's objective against differences of its values, at a "
                           "few random points. Exits with 1 if anything is wrong.");
  command_line.AddJobKeys(&job, {"problem", "objective", "objective_timeout", "insecure", "data",
                                 "agents", "seed", "prox_g", "prox_h", "mu", "dimension"});
  RETURN_IF_ERROR(command_line.Parse(invocation.arguments));
  RETURN_IF_ERROR(ValidateJob(job));
  if (Compile(job.task()).reads_rows()) {
    return BadInput("check-gradient is for --problem remote, custom and quadratic");
  }
  RETURN_IF_ERROR(CountAgentsFromFiles(&job));
  const int agents = std::max(job.graph().agents(), 1);
  bool good = true;
  for (int agent = 0; agent < agents; ++agent) {
    const absl::StatusOr<bool> passed = CheckAgent(job, invocation, agent, agents);
    if (!passed.ok()) return At(absl::StrCat("agent ", agent), passed.status());
    good = good && *passed;
  }
  return good ? kExitDone : kExitFailed;
}

}  // namespace dgdmax
