#pragma once

#include <string>
#include <vector>

#include "agent/data/encode.h"

#include "proto/job.pb.h"
#include "proto/model.pb.h"

namespace dgdmax {

// What `predict` and `export` share.

// Refuses the model of a problem that is no classifier.
absl::StatusOr<v1::Model> ReadClassifier(const std::string& path);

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
};

// Reads each record of a raw data file as the model's features, and logs what is odd about it.
absl::StatusOr<ModelInput> ReadModelInput(const std::string& path, const v1::Job& job,
                                          v1::Schema schema,
                                          const std::vector<std::string>& keep = {});

}  // namespace dgdmax
