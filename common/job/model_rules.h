#pragma once

#include <string>
#include <vector>

#include "common/base/status.h"
#include "proto/job.pb.h"

namespace dgdmax {

// What the keys of a linear model mean together.

// The words of --group-by that are no columns.
inline constexpr char kSitePart[] = "@site";
inline constexpr char kLabelPart[] = "@label";

// The most rounds that one fit of --folds takes.
inline constexpr int64_t kMostRoundsOfFold = 5000;
// What --choose-robustness tries, for losses of about 1.
inline constexpr double kRobustnessGrid[] = {0, 0.3, 1, 3, 10, 30, 100};

// Its values, cut at commas.
std::vector<std::string> WordsOfGroupBy(const v1::DataOptions& options);
bool GroupsBy(const v1::DataOptions& options, const std::string& part);

// Whether each site is one group; whether no group spans sites; and whether, beyond that, no other
// party learns a site's groups.
bool SitesAreGroups(const v1::Task& task);
bool GroupsLieWithinSites(const v1::Task& task);
bool SitesKeepGroups(const v1::Task& task);

// Whether each site has an intercept that no other party learns.
bool SitesKeepIntercepts(const v1::Task& task);

bool IsClassification(const v1::Task& task);
bool HasOffsets(const v1::DataOptions& options);

// Whether the task trains on rows that its seed chooses.
bool DrawsRows(const v1::Task& task);

// Whether DRLR's weights can be one vector on the simplex that all agents keep, as in the paper.
bool CanShareDual(const v1::Task& task);

// The part of ApplyImpliedKeys that follows from these keys.
void ApplyKeysThatModelImplies(v1::Job& job);

// Refuses keys that no model can serve together.
absl::Status CheckModelKeys(const v1::Task& task);

}  // namespace dgdmax
