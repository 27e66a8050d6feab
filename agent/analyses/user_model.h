#pragma once

#include "agent/models/linear/linear_model.h"
#include "agent/study/site_data.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// From the coefficients that a LinearModel writes to the model that users get.

// Collective: refits the slope and intercepts of the outcome's model and of `own` to the rows.
absl::Status Calibrate(const v1::Schema& schema, const Dataset& rows, Network& network,
                       LinearModel::OwnView& own, v1::Outcome* outcome);

// Makes the weights those of the user's features, and adds the schema and the sites' names.
void PutInUsersTerms(const SiteData& data, v1::Model& model);

void NameLargestWeights(const v1::Model& model, v1::Evaluation* evaluation);

}  // namespace dgdmax
