#pragma once

#include <cstdint>
#include <vector>

#include "agent/collectives/network.h"
#include "agent/design/column_roles.h"
#include "agent/kernels/dataset.h"
#include "common/job/plan.h"
#include "proto/data.pb.h"

namespace dgdmax {

struct SiteData {
  Dataset train;
  // Never standardized. Its groups are those of --group or --group-by, and -1 for a row in none of
  // them.
  Dataset test;
  // Whether the test rows are this site's own, and not just its share of a common file.
  bool test_is_own = true;
  // What --standardize divided each column of `train` by; otherwise empty.
  std::vector<double> scales;
  // The features of glm's reference levels, which are 0 in `train`.
  std::vector<int32_t> reference_features;
  v1::Schema schema;
  v1::DataSummary summary;
  // The fewest rows that get a line of scores, and the fewest of a class that it tells of.
  int64_t fewest_scored_rows = 0;
  int64_t min_cell = 1;
  // The column of --split-by, if there is one.
  std::string site_column;
  // A hash of this agent's own rows, by which a resumed run knows them.
  uint64_t fingerprint = 0;
  // One of all agents' rows, which shows a change at an agent that has lost its checkpoints.
  uint64_t rows_hash = 0;
};

// What the site may refuse, as soon as it is known.
struct SiteGuard {
  // The use of its own table's columns, which is empty for LIBSVM, and its rows to train on.
  std::function<absl::Status(const DataFile&, const ColumnRoles&, int64_t rows)> check_use =
      [](auto&&...) { return absl::OkStatus(); };
  std::function<absl::Status(int64_t)> check_sites_with_rows = [](int64_t) {
    return absl::OkStatus();
  };
  std::function<absl::Status(int64_t)> check_features = [](int64_t) { return absl::OkStatus(); };
  bool allows_small_cells = true;
  // Gets the warnings that stay at the site.
  std::function<void(const std::string&)> warn_operator = [](const std::string&) {};
};

// Collective: reads this agent's test rows, and agrees on one schema with the others.
absl::StatusOr<SiteData> LoadSiteData(DataFile train, const RowSource& test, const Plan& plan,
                                      const SiteGuard& guard, Network& network);

}  // namespace dgdmax
