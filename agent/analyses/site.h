#pragma once

#include <string>

#include "agent/policy/policy.h"
#include "agent/tables/data_file.h"
#include "common/log.h"
#include "dgdmax/objective.h"

namespace dgdmax {

namespace v1 {
class SiteOptions;
}

// What an agent's own operator gave it. Nothing here comes from the coordinator.
struct Site {
  RowSource data;
  RowSource test;
  // HOST:PORT of the service of --problem remote.
  std::string objective_address;
  double objective_timeout_seconds = 30;
  // The objective of --problem custom, in a program built on the library.
  ObjectiveFactory custom_objective;
  // Without a policy, it takes every job that does not single out rows.
  std::optional<Policy> policy;
  bool allow_small_cells = false;
  bool allow_shared_dual = false;
  bool insecure = false;
  // Gets the warnings about the data that the job keeps at the site.
  std::function<void(const std::string&)> warn_operator = LogWarning<std::string>;
  // Threads that this agent may compute on. Results do not depend on it.
  int threads = 1;
  // What it shares with all other agents of the run, whose memory then counts as well.
  enum class Shared { kNothing, kMachine, kProcess };
  Shared shared = Shared::kNothing;
};

// The site of the agent of this rank, where `options` list files and addresses for each agent, for
// all, or for none.
Site SiteOf(const v1::SiteOptions& options, int rank, const ObjectiveFactory& custom_objective);

}  // namespace dgdmax
