#include "coordinator/dropouts.h"

#include "common/job/job.h"

namespace dgdmax {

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

}  // namespace dgdmax
