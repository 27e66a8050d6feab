#include "coordinator/coordinator.h"

#include "absl/strings/str_format.h"
#include "common/job/job.h"
#include "common/job/plan.h"
#include "common/log.h"
#include "common/net/grpc_transport.h"
#include "common/process/process.h"
#include "coordinator/live_graph.h"
#include "coordinator/monitor.h"
#include "coordinator/output/run_folder.h"
#include "coordinator/round_driver.h"

namespace dgdmax {
namespace {

void PostEnding(const absl::StatusOr<RunStatus>& ending, const Crew& crew, RunBoard& board) {
  const absl::Status& error = ending.status();
  board.Edit([&](RunView& view) {
    view.status = ending.ok()                ? *ending
                  : absl::IsCancelled(error) ? RunStatus::kInterrupted
                  : IsDiverged(error)        ? RunStatus::kDiverged
                                             : RunStatus::kFailed;
    view.message = std::string(error.message());
    view.total_seconds = crew.seconds();
    view.total_passes = crew.passes();
    for (AgentView& agent : view.agents) {
      if (agent.state == AgentState::kUp) agent.state = AgentState::kDone;
    }
  });
}

}  // namespace

absl::Status PlanGraph(CoordinatorOptions& options) {
  v1::Job& job = options.job;
  RETURN_IF_ERROR(CountAgentsFromFiles(&job));
  ASSIGN_OR_RETURN(options.topology, BuildTopology(job.graph(), job.task().seed(),
                                                   Compile(job.task()).method.gossips));
  const int agents = options.topology.size();
  job.mutable_graph()->set_agents(agents);
  const std::vector<int> without = LeftOut(job);
  if (!without.empty() && without.back() >= agents) {
    return BadInput("--without is ", without.back(), ", but the ids are 0 to ", agents - 1);
  }
  RETURN_IF_ERROR(At(
      "--without", TopologyWithout(options.topology, job.graph(), DropoutsAskedFor(job)).status()));
  if (job.graph().min_agents() > agents - std::ssize(without)) {
    return BadInput("--min-agents is ", job.graph().min_agents(), ", but only ",
                    agents - without.size(), " agents take part");
  }
  return CountAgentsFromFiles(&job);
}

absl::StatusOr<std::unique_ptr<HttpServer>> OpenBoard(const CoordinatorOptions& options,
                                                      RunBoard& board) {
  if (options.folder != nullptr) {
    RETURN_IF_ERROR(options.folder->Bind(options.job, options.topology));
  }
  board.Edit([&](RunView& view) {
    view.job = options.job;
    ShowRemainder(options.topology, {}, view);
  });
  if (!options.job.site().has_metrics_listen()) return nullptr;
  ASSIGN_OR_RETURN(auto server, ServeRun(options.job.site().metrics_listen(), &board));
  LogInfo("status page: http://", server->address());
  return server;
}

absl::Status RunCoordinator(const CoordinatorOptions& options, Transport& transport,
                            RunBoard& board) {
  const Topology& topology = options.topology;
  LogInfo(absl::StrFormat("agents: %d, links: %d, rho = %.4f", topology.size(),
                          topology.edges.size(), topology.spectrum().rho()));
  Crew crew(options, &transport, &board);
  const absl::StatusOr<RunStatus> ending = DriveRounds(options, transport, board, crew);
  PostEnding(ending, crew, board);
  absl::Status error = absl::IsCancelled(ending.status()) ? absl::OkStatus() : ending.status();
  const RunView view = board.Snapshot();
  if (options.folder != nullptr) error.Update(options.folder->WriteResults(view));
  if (error.ok()) {
    const bool done = view.status == RunStatus::kConverged || view.status == RunStatus::kDryRun;
    crew.DismissAll(done ? kExitDone : kExitStoppedEarly,
                    absl::StrCat("the run's status is ", NameOf(view.status)),
                    /*run_is_over=*/view.status != RunStatus::kInterrupted);
  } else {
    crew.DismissAll(ExitStatusOf(error), absl::StrCat("the run failed: ", error.message()),
                    /*run_is_over=*/true);
  }
  return error;
}

absl::Status ServeCoordinator(CoordinatorOptions options, const std::string& listen,
                              RunBoard& board) {
  const v1::Job& job = options.job;
  if (job.run().transport() != v1::TRANSPORT_KIND_GRPC) {
    return BadInput("--transport memory belongs to 'dgdmax run'");
  }
  if (job.site().data_size() + job.site().test_size() + job.site().objective_size() > 0) {
    LogInfo(
        "each agent chooses its own data and objective; those of the job only count the agents");
  }
  RETURN_IF_ERROR(PlanGraph(options));
  RETURN_IF_ERROR(MakeRoomForConnections(options.topology.size()));
  ASSIGN_OR_RETURN(auto credentials, LoadCredentials(job.site(), kCoordinatorName));
  if (const std::string& path = job.site().roster(); job.site().has_roster()) {
    ASSIGN_OR_RETURN(KeyRoster roster, ReadKeyRoster(path));
    RETURN_IF_ERROR(UseRoster(std::move(roster), path, credentials));
  }
  if (!credentials && job.task().secure_aggregation()) LogWarning(kUnsignedMasksWarning);
  const auto transport = MakeGrpcTransport(std::move(credentials), job.site().insecure());
  ASSIGN_OR_RETURN(const std::string address, transport->Listen(listen, Service::kControl));
  ASSIGN_OR_RETURN(const std::unique_ptr<RunFolder> folder, RunFolder::Open(job));
  options.folder = folder.get();
  ASSIGN_OR_RETURN(const std::unique_ptr<HttpServer> server, OpenBoard(options, board));
  LogInfo("listening on ", address);
  return RunCoordinator(options, *transport, board);
}

}  // namespace dgdmax
