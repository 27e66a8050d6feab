#pragma once

#include <string>

#include "agent/design/model_input.h"
#include "dgdmax/predict.h"

namespace dgdmax {

// What both `dgdmax predict` and FittedModel::Predict find for the rows that they have read.
absl::StatusOr<Predictions> PredictRows(const v1::Model& model, const ModelInput& input,
                                        const std::string& site);

}  // namespace dgdmax
