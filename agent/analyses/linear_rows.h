#pragma once

#include "agent/analyses/site.h"
#include "agent/methods/choice.h"
#include "agent/study/site_data.h"
#include "common/job/plan.h"

namespace dgdmax {

// What a linear model is fitted to, and by which method.
struct LinearRows {
  SiteData data;
  MethodChoice choice;
};

// Collective: agrees on the site's rows under its policy, and refuses a model that is too large.
absl::StatusOr<LinearRows> LoadLinearRows(const Plan& plan, const Site& site, DataFile file,
                                          Network& network);

}  // namespace dgdmax
