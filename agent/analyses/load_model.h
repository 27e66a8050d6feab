#pragma once

#include "agent/analyses/site.h"
#include "agent/methods/choice.h"
#include "agent/models/linear/linear_model.h"
#include "agent/models/objective/job_objective.h"
#include "agent/study/site_data.h"
#include "proto/job.pb.h"

namespace dgdmax {

// What a linear model is fitted to, and by which method.
struct LoadedRows {
  SiteData data;
  MethodChoice choice;
  uint64_t hash = 0;
};

// Collective: agrees on the site's rows. Refuses a model that cannot be solved in the memory at
// hand.
absl::StatusOr<LoadedRows> LoadRows(const v1::Task& task, const Site& site, DataFile file,
                                    Network& network);

// Collective: the task's model on these rows, with the baseline of --regret if there is one.
absl::StatusOr<std::unique_ptr<LinearModel>> BuildLinearModel(const v1::Task& task, Dataset rows,
                                                              std::optional<double> baseline,
                                                              int threads, Network& network);

// Collective: reaches the objective of a task that reads no rows.
ModelOrError LoadObjectiveModel(const v1::Task& task, const Site& site, Network& network);

// For a task that reads no rows.
absl::StatusOr<JobObjective> LoadObjective(const v1::Task& task, const Site& site, int id,
                                           int agents);

}  // namespace dgdmax
