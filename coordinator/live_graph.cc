#include "coordinator/live_graph.h"

#include <algorithm>

#include "absl/strings/str_join.h"
#include "common/job/job.h"
#include "common/log.h"
#include "common/process/process.h"
#include "coordinator/output/run_folder.h"

namespace dgdmax {

namespace {

bool IsEdge(const Topology& topology, int site, int other) {
  const auto place = std::ranges::find(topology.agents, site, &v1::Neighbourhood::id);
  return place != topology.agents.end() &&
         std::ranges::count(place->neighbours(), other, &v1::Neighbour::id) > 0;
}

}  // namespace

std::vector<v1::Dropout> DropoutsAskedFor(const v1::Job& job) {
  std::vector<v1::Dropout> dropouts;
  for (const int site : LeftOut(job)) {
    dropouts.emplace_back().add_agents(site);
    dropouts.back().set_reason("it is left out by --without");
  }
  return dropouts;
}

void ShowRemainder(const Topology& topology, const std::vector<v1::Dropout>& dropouts,
                   RunView& view) {
  std::vector<AgentView> agents;
  for (const int site : topology.sites()) {
    const AgentView* known = view.FindAgent(site);
    agents.push_back(known != nullptr ? *known : AgentView{site});
  }
  view.agents = std::move(agents);
  view.edges = topology.edges;
  view.rho = topology.spectrum().rho();
  view.dropouts = dropouts;
}

LiveGraph::LiveGraph(const CoordinatorOptions& options, Crew& crew, RunBoard& board)
    : options_(options), crew_(crew), board_(board) {
  if (options.folder == nullptr || !options.folder->resumes()) return;
  course_ = options.folder->course();
  crew.set_resumed();
  crew.set_finished(options.folder->HoldsFinishedRun());
}

absl::Status LiveGraph::Start() {
  for (const v1::Dropout& dropout : course_.dropouts()) {
    if (dropout.agents().empty())
      return BadInput("the coordinator's checkpoint has a malformed loss");
    LogWarning("this run goes without ", NameOfDropout(dropout), ", since ", dropout.reason());
  }
  return Replan();
}

absl::StatusOr<bool> LiveGraph::TakeDropouts() {
  std::vector<v1::Dropout> dropouts = crew_.TakeDropouts();
  // An agent can report any link.
  std::erase_if(dropouts, [&](const v1::Dropout& dropout) {
    return dropout.agents_size() > 1 && !IsEdge(topology_, dropout.agents(0), dropout.agents(1));
  });
  if (dropouts.empty()) return false;
  const RunFolder* folder = options_.folder;
  const int64_t round = folder == nullptr ? 0 : std::max<int64_t>(folder->saved_round(), 0);
  for (v1::Dropout& dropout : dropouts) {
    dropout.set_round(round);
    *course_.add_dropouts() = dropout;
  }
  RETURN_IF_ERROR(Replan());
  for (const v1::Dropout& dropout : dropouts)
    LogWarning("going on without ", NameOfDropout(dropout), ", since ", dropout.reason());
  course_.set_beginning(UniqueToken());
  course_.set_first_round(round);
  *course_.mutable_earlier_work() = course_.work();
  course_.clear_rows_hash();
  // The next checkpoint makes this last, so a loss that the other sites refuse is forgotten.
  return true;
}

absl::Status LiveGraph::Replan() {
  std::vector<v1::Dropout> dropouts = DropoutsAskedFor(options_.job);
  dropouts.insert(dropouts.end(), course_.dropouts().begin(), course_.dropouts().end());
  absl::StatusOr<Topology> rest =
      TopologyWithout(options_.topology, options_.job.graph(), dropouts);
  if (!rest.ok()) {
    const auto name = [](std::string* out, const v1::Dropout& dropout) {
      *out += NameOfDropout(dropout);
    };
    return Failure("without ", absl::StrJoin(dropouts, " and ", name), ", ",
                   rest.status().message());
  }
  topology_ = *std::move(rest);
  for (const v1::Dropout& dropout : dropouts) crew_.GoWithout(dropout);
  board_.Edit([&](RunView& view) { ShowRemainder(topology_, dropouts, view); });
  return absl::OkStatus();
}

absl::Status LiveGraph::PlanRelay() {
  std::set<std::pair<int, int>> relayed;
  for (const auto& [from, to] : topology_.edges) {
    const int i = topology_.agents[from].id();
    const int j = topology_.agents[to].id();
    if (!crew_.AddressOf(i).empty() || !crew_.AddressOf(j).empty()) continue;
    if (!options_.job.run().relay()) {
      return BadInput("the edge ", i, "-", j, " cannot be dialled, since agent ", i, " and agent ",
                      j, " are both --outbound-only: start the coordinator with --relay");
    }
    relayed.emplace(i, j);
  }
  crew_.relay().Carry(relayed);
  return absl::OkStatus();
}

void LiveGraph::WarnOfLoopback() {
  std::vector<int> on_loopback;
  bool any_elsewhere = false;
  for (const int site : topology_.sites()) {
    const absl::StatusOr<Address> address = Address::Parse(crew_.AddressOf(site));
    if (address.ok() && address->IsLoopback()) on_loopback.push_back(site);
    any_elsewhere |= address.ok() && !address->IsLoopback();
  }
  if (on_loopback.empty() || !any_elsewhere || std::exchange(warned_of_loopback_, true)) return;
  LogWarning("agent ", absl::StrJoin(on_loopback, " and agent "),
             " can be dialled only on loopback, ",
             "which agents on other machines cannot reach; see its --listen and --advertise");
}

absl::Status LiveGraph::SendBegin(v1::CoordinatorMessage order) {
  RETURN_IF_ERROR(PlanRelay());
  WarnOfLoopback();
  v1::Begin& begin = *order.mutable_begin();
  // Checkpoints of another start from the agents' points would not fit this one's.
  if (begin.resume_round() < 0 && !course_.dropouts().empty()) course_.set_beginning(UniqueToken());
  begin.set_beginning(course_.beginning());
  begin.set_first_round(course_.first_round());
  begin.set_may_lose_sites(options_.job.graph().has_min_agents());
  for (const v1::Neighbourhood& place : topology_.agents) {
    *begin.mutable_neighbourhood() = place;
    begin.clear_addresses();
    for (const v1::Neighbour& neighbour : place.neighbours())
      begin.add_addresses(crew_.AddressOf(neighbour.id()));
    crew_.Send(place.id(), order);
  }
  return absl::OkStatus();
}

}  // namespace dgdmax
