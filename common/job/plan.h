#pragma once

#include <bitset>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "common/base/linear_fit.h"
#include "common/base/purposes.h"
#include "proto/job.pb.h"

namespace dgdmax {

// The words of --group-by that are no columns.
inline constexpr char kSitePart[] = "@site";
inline constexpr char kLabelPart[] = "@label";

// The columns that a job names, by role and in its own words. Each site finds them in its table.
struct JobColumns {
  explicit JobColumns(const v1::DataOptions& options);

  // Whether each site is one group, and whether no group spans sites.
  bool sites_are_groups() const { return groups.empty(); }
  bool groups_lie_within_sites() const { return sites_are_groups() || groups_by_site; }

  // Empty for the last column.
  std::string label;
  // Empty if all other columns are features.
  std::vector<std::string> features;
  std::vector<std::string> ignored;
  // The rows' weight, offset and exposure.
  std::vector<std::string> row_terms;
  // What divides a site's rows into groups: columns, and kLabelPart.
  std::vector<std::string> groups;
  bool groups_by_column = false;
  bool groups_by_label = false;
  bool groups_by_site = false;
};

// The analysis that solves a problem whose f_i the sites supply. It reads no rows.
enum class ObjectiveFit { kQuadratic, kRemote, kCustom };

using Analysis = std::variant<LinearFit, ObjectiveFit>;

struct MethodPlan {
  // `auto` is left only where the size of a linear model decides.
  v1::MethodOptions options;
  // Whether agents mix their iterates with their neighbours', and do not only sum along the tree.
  bool gossips = false;
  // Whether the root searches for each step.
  bool searches_at_root = false;
  // Whether it takes steps on y, and does not maximise.
  bool steps_on_y = false;
  bool may_use_newton = false;
};

// How much the job shows of one site.
struct Privacy {
  bool masked = false;
  // The rows that a site needs to name a category, label or group.
  int min_cell = 1;
  // Whether names, rows and scores are reported by site.
  bool site_figures = true;
  // Whether a site's groups, and the warnings about its file, stay with it.
  bool keeps_groups = false;
  bool keeps_warnings = false;
  // Whether it trains on rows that the seed chooses.
  bool draws_rows = false;
  // Whether a site may send a matrix with an entry for each pair of features.
  bool sends_matrices = false;
  // "key=value" for each setting that decides which cells are names, or which rows are drawn.
  std::vector<std::string> settings;
};

// A set of purposes, by their numbers.
using Releases = std::bitset<std::size(kPurposes)>;

// What a task means. The policy, the kits, the audit log and the solver all read this one value,
// and take only plain numbers and names from `task`.
struct Plan {
  // Null unless the analysis is of that kind.
  const LinearFit* linear() const { return std::get_if<LinearFit>(&analysis); }
  bool reads_rows() const { return linear() != nullptr; }
  bool Solves(ObjectiveFit fit) const {
    return !reads_rows() && std::get<ObjectiveFit>(analysis) == fit;
  }
  bool sends_row_values() const { return reads_rows() && linear()->shares_row_weights; }
  bool MaySend(Purpose purpose) const { return releases[static_cast<size_t>(purpose)]; }
  // Whether masks hide a site's part of it, among this many agents.
  bool Masks(Purpose purpose, int64_t agents) const;

  v1::Task task;
  JobColumns columns;
  Analysis analysis;
  MethodPlan method;
  Privacy privacy;
  // All that may leave a site. An agent sends nothing else.
  Releases releases;
};

// Any task has a plan. ValidateJob says whether it can be carried out.
Plan Compile(const v1::Task& task);

// The plan's releases, or those of a site that knows whether its data is a table.
Releases ReleasesOf(const Plan& plan, std::optional<bool> is_table = std::nullopt);

inline const char* ReceiverOf(Purpose purpose) {
  return FactsOf(purpose).form == Form::kReport ? "coordinator" : "neighbours";
}

// Whether the rows' weights can be one vector on the simplex, as in the paper.
bool CanShareRowWeights(const v1::Task& task);

}  // namespace dgdmax
