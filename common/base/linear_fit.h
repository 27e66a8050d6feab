#pragma once

#include "common/base/loss_facts.h"
#include "proto/problem_options.pb.h"

namespace dgdmax {

// The analysis that fits a linear model to the sites' rows.
struct LinearFit {
  // What the adversary acts on. It weighs rows or groups, or widens the gap between two classes.
  enum class Adversary { kRows, kGroups, kClassGap };

  Adversary adversary = Adversary::kRows;
  // The loss, the robustness and the penalties, as the model takes them.
  v1::ProblemOptions settings;
  // Whether it is a plain regression, with reference levels and standard errors.
  bool infers = false;
  // Whether the rows' weights are one vector that all agents keep, as in the paper. They then send
  // values that belong to single rows.
  bool shares_row_weights = false;
  bool has_offsets = false;
  bool groups_lie_within_sites = false;
  // Whether each site has an intercept that no other party learns, and which is so outside x.
  bool keeps_intercepts = false;

  const LossFacts& loss() const { return FactsOf(settings.loss()); }
  bool weighs_rows() const { return adversary == Adversary::kRows && !infers; }
  bool weighs_groups() const { return adversary == Adversary::kGroups; }
  bool ranks() const { return adversary == Adversary::kClassGap; }
  // Whether x has an intercept for each site.
  bool shares_site_intercepts() const { return settings.site_intercepts() && !keeps_intercepts; }
};

}  // namespace dgdmax
