#pragma once

#include "agent/design/model_input.h"

namespace dgdmax {

// The model as a file of LIBLINEAR's or, given a data file, its rows as that model needs them.
absl::StatusOr<std::string> ExportToLiblinear(const v1::Model& model, const std::string& data_path,
                                              const v1::Job& job);

}  // namespace dgdmax
