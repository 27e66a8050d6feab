#pragma once

#include <string>
#include <vector>

#include "agent/analyses/site.h"
#include "coordinator/coordinator.h"
#include "dgdmax/solve.h"

namespace dgdmax {

// Builds the graph of a run on this machine, and returns what each of its agents is given. Shards
// go to `scratch`, where the job needs them.
absl::StatusOr<std::vector<Site>> PrepareLocalSites(CoordinatorOptions& run,
                                                    const std::vector<SiteInput>& inputs,
                                                    const SolveOptions& options,
                                                    const std::string& scratch);

// Over gRPC a child process cuts the shards, so that the coordinator's own never holds a row. It is
// the program with this word and then those of CutShardsAsChild, and prints its error.
inline constexpr char kCutShardsCommand[] = "cut-shards";
absl::Status CutShardsAsChild(const std::vector<std::string>& words);

}  // namespace dgdmax
