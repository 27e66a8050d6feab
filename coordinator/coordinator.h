#pragma once

#include <functional>

#include "common/http/http_server.h"
#include "common/net/transport.h"
#include "coordinator/graph/topology.h"
#include "coordinator/report/run_view.h"

namespace dgdmax {

class Launcher;
class RunFolder;

struct CoordinatorOptions {
  v1::Job job;
  // As planned, with the sites of --without.
  Topology topology;
  // Where results and checkpoints go; null for a run that keeps no files.
  RunFolder* folder = nullptr;
  // The agents' processes, already started; null where others start them.
  Launcher* launcher = nullptr;
  std::function<void(const v1::Check&)> on_check = [](const v1::Check&) {};
  std::function<bool()> stop_requested = [] { return false; };
  // Ends the run without waiting for a check.
  std::function<bool()> abandon_requested = [] { return false; };
};

// Builds the job's graph, and sets its number of agents.
absl::Status PlanGraph(CoordinatorOptions& options);

// Binds the folder to the job, puts the job and the graph on the board, and serves it if the job
// asks for that.
absl::StatusOr<std::unique_ptr<HttpServer>> OpenBoard(const CoordinatorOptions& options,
                                                      RunBoard& board);

// Drives one run to its end, over a transport that already listens, and dismisses the agents. The
// board then tells how it ended. Returns the error of a run that failed or diverged.
absl::Status RunCoordinator(const CoordinatorOptions& options, Transport& transport,
                            RunBoard& board);

// All of the above over gRPC on `listen`, for agents that are started elsewhere.
absl::Status ServeCoordinator(CoordinatorOptions options, const std::string& listen,
                              RunBoard& board);

}  // namespace dgdmax
