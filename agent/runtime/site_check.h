#pragma once

#include <string>
#include <vector>

#include "agent/runtime/agent_setup.h"

namespace dgdmax {

struct SiteFinding {
  std::string topic;
  // An error says what to mend. A Cancelled one, that this could not be checked.
  absl::StatusOr<std::string> verdict;
};

// Tries all that the agent needs for the job in the file `job_path`, which may be empty. It greets
// the coordinator without joining, and sends nothing about the data.
std::vector<SiteFinding> CheckSite(AgentSetup setup, const std::string& job_path);

}  // namespace dgdmax
