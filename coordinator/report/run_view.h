#pragma once

#include <algorithm>
#include <cstdint>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "coordinator/report/run_status.h"
#include "proto/graph.pb.h"
#include "proto/job.pb.h"
#include "proto/outcome.pb.h"
#include "proto/progress.pb.h"

namespace dgdmax {

enum class AgentState { kAwaited, kUp, kLost, kDone };

struct AgentView {
  int id = 0;
  AgentState state = AgentState::kAwaited;
  v1::AgentCounters counters;
};

// What observers see of a run: the metrics, the status page, the report and the result file.
struct RunView {
  v1::Job job;
  std::vector<std::pair<int, int>> edges;
  double rho = 0;
  RunStatus status = RunStatus::kWaiting;
  // Why the run failed or is recovering.
  std::string message;
  // Those that remain, in order of rank, which is what the edges join.
  std::vector<AgentView> agents;
  std::vector<v1::Dropout> dropouts;
  // The rows of the sites that were lost after they had taken part.
  int64_t lost_rows = 0;
  int64_t relayed_bytes = 0;
  v1::Setup setup;
  // Those that the job keeps at their sites, from agents inside this process. No file or page has
  // them.
  std::set<std::string> sites_warnings;
  // In order of round, ending with the latest. A long run's are thinned to a bounded number.
  std::vector<v1::Check> checks;
  int64_t recoveries = 0;
  int64_t checkpoints = 0;
  double checkpoint_seconds = 0;
  // The time from the moment that all sites have joined to the end, and every pass in that time.
  double total_seconds = 0;
  int64_t total_passes = 0;
  std::optional<v1::Outcome> outcome;

  // Null for a site that the run goes without.
  AgentView* FindAgent(int id) {
    const auto found = std::ranges::lower_bound(agents, id, {}, &AgentView::id);
    return found != agents.end() && found->id == id ? &*found : nullptr;
  }
};

// "agent 3" or "the link between agents 1 and 2".
std::string NameOfDropout(const v1::Dropout& dropout);

// One sentence for each dropout, and one for the rows that went with them.
std::vector<std::string> DescribeDropouts(const RunView& view);

// Shares the view between the coordinator, which edits it, and threads that serve it.
class RunBoard {
 public:
  template <typename Editor>
  void Edit(Editor editor) {
    const std::lock_guard lock(mutex_);
    editor(view_);
  }

  RunView Snapshot() const {
    const std::lock_guard lock(mutex_);
    return view_;
  }

 private:
  mutable std::mutex mutex_;
  RunView view_;
};

}  // namespace dgdmax
