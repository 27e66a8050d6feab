#pragma once

#include "agent/models/linear/linear_model.h"
#include "agent/study/site_data.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// From the coefficients that a LinearModel writes to the model that users get.

// Collective, for --calibrate: refits the slope and the intercepts of the scores on `rows`, in both
// the coefficients and this site's view. Returns the slope, or nothing where none fits.
absl::StatusOr<std::optional<double>> Calibrate(const v1::Schema& schema, const Dataset& rows,
                                                Network& network, v1::Model& model,
                                                LinearModel::OwnView& own);

// Makes the weights those of the user's features, and adds the schema and the sites' names.
void PutInUsersTerms(const SiteData& data, v1::Model& model);

void NameLargestWeights(const v1::Model& model, v1::Evaluation* evaluation);

}  // namespace dgdmax
