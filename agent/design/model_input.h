#pragma once

#include <string>
#include <vector>

#include "agent/design/encode.h"
#include "agent/kernels/vector.h"

#include "proto/job.pb.h"
#include "proto/model.pb.h"

namespace dgdmax {

// What `predict` and `export` share.

// Refuses the model of a problem that reads no rows.
absl::Status CheckModelIsLinear(const v1::Model& model);
absl::StatusOr<v1::Model> ReadLinearModel(const std::string& path);

// The job keys that say how a data file is spelled.
inline std::vector<std::string> SpellingKeys() {
  return {"encoding", "separator", "decimal", "no_header", "header_line", "missing", "sheet"};
}

struct ModelInput {
  // For its path, lines and labels.
  DataFile file;
  Dataset rows;
  // The names of the columns to keep, and each row's cells in them, each as CSV and then a comma.
  std::vector<std::string> kept_names;
  std::vector<std::string> kept_cells;
  std::vector<std::string> warnings;
};

// Reads each record of a raw data file as the model's features.
absl::StatusOr<ModelInput> ReadModelInput(const RowSource& source, const v1::Job& job,
                                          v1::Schema schema,
                                          const std::vector<std::string>& keep = {});

// The rows' scores. Under --site-intercepts they are those at `site`, or if that is empty, at the
// site that each row's own cell names.
absl::StatusOr<Matrix> ScoreModelInput(const v1::Model& model, const ModelInput& input,
                                       const std::string& site);

}  // namespace dgdmax
