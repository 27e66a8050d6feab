#pragma once

#include <optional>

#include "agent/data/site_data.h"
#include "agent/methods/choice.h"
#include "agent/models/model.h"
#include "agent/models/objective/job_objective.h"
#include "agent/solver/site.h"
#include "proto/job.pb.h"

namespace dgdmax {

struct LoadedModel {
  std::unique_ptr<Model> model;
  MethodChoice choice;
  // For a linear model, which has taken the training rows.
  std::optional<SiteData> data;
  uint64_t rows_hash = 0;
};

// Collective: reads the site's rows or reaches its objective, and builds the task's model. Refuses
// one that cannot be solved in the memory at hand.
absl::StatusOr<LoadedModel> LoadModel(const v1::Task& task, const Site& site, DataFile rows,
                                      Network& network);

// For a task that reads no rows.
absl::StatusOr<JobObjective> LoadObjective(const v1::Task& task, const Site& site, int id,
                                           int agents);

}  // namespace dgdmax
