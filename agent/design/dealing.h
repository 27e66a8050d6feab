#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "agent/tables/data_file.h"

namespace dgdmax {

namespace v1 {
class Job;
}

// A file, and which of its rows each agent gets.
struct DealtFile {
  DataFile file;
  std::vector<std::vector<int64_t>> rows;
  // With --split-by, each agent's value.
  std::vector<std::string> site_names;

  DataFile Shard(int agent) const;
};

struct DealtJob {
  // Absent where the job has one data file for each agent.
  std::optional<DealtFile> train;
  // Present where the job has exactly one test file.
  std::optional<DealtFile> test;
};

// Reads the job's one data file, or makes the demo data, and deals it among `agents`, or by
// --split-by. The test file is dealt in the same way.
absl::StatusOr<DealtJob> DealJob(const v1::Job& job, int agents);

// The same for rows from anywhere. `test` may be empty.
absl::StatusOr<DealtJob> DealRows(const v1::Job& job, int agents, std::optional<DataFile> train,
                                  const RowSource& test);

// What a command says when it deals the demo data.
inline constexpr char kDemoDataNotice[] = "no --data is given, so the built-in demo data is used";

// The fewest of an agent's rows that one fit trains on, after --holdout and --folds.
int64_t FewestTrainingRows(int64_t rows, const v1::DataOptions& options);

// One agent's rows to train on, and its rows to test on.
std::pair<std::vector<int64_t>, std::vector<int64_t>> DealHoldout(int64_t rows, double share,
                                                                  uint64_t seed, int site);

// Each of an agent's rows' fold, with an even share of each stratum in every fold. A lone row is in
// none, which is -1.
std::vector<int> DealFolds(const std::vector<int64_t>& strata, int folds, uint64_t seed, int site);

}  // namespace dgdmax
