#include "agent/models/objective/job_objective.h"

#include <utility>

#include "agent/models/objective/checked_objective.h"
#include "agent/models/objective/quadratic.h"
#include "agent/problem/prox/terms.h"
#include "proto/job.pb.h"

namespace dgdmax {
namespace {

absl::Status ChooseTerms(const v1::ProblemOptions& options, JobObjective& job) {
  ObjectiveInfo& info = job.info;
  if (options.has_prox_g()) info.prox_g = options.prox_g();
  if (options.has_prox_h() && options.prox_h() != info.prox_h) {
    info.prox_h = options.prox_h();
    // The objective's maximiser is for its own h.
    info.has_maximizer = false;
  }
  if (info.y_size == 0 && (!info.prox_h.empty() || info.has_maximizer)) {
    return BadInput("the objective has no y, so it takes neither prox_h nor a maximiser");
  }
  ASSIGN_OR_RETURN(job.g, MakeProx(info.prox_g, info.x_size, "prox_g"));
  ASSIGN_OR_RETURN(job.h, MakeProx(info.prox_h, info.y_size, "prox_h"));
  if (options.has_l1()) job.g = ElasticNetTerm(options.l1(), 0, info.x_size);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<JobObjective> MakeJobObjective(const v1::Task& task, const ObjectiveFactory& factory,
                                              const ObjectiveContext& context) {
  const v1::ProblemOptions& options = task.problem();
  JobObjective job;
  ObjectiveFactory make = factory;
  if (!factory) {
    const size_t size = options.dimension();
    job.info = {.x_size = size, .y_size = size / 2, .prox_g = kQuadraticG, .prox_h = kQuadraticH};
    RETURN_IF_ERROR(ChooseTerms(options, job));
    make = [&job](const ObjectiveContext& caller) { return PlantQuadratic(caller, job); };
  }
  ASSIGN_OR_RETURN(job.objective, MakeCheckedObjective(make, context));
  job.info = job.objective->Describe();
  RETURN_IF_ERROR(ChooseTerms(options, job));
  if (task.method().has_mu()) job.info.mu = task.method().mu();
  return job;
}

}  // namespace dgdmax
