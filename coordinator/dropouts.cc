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

std::string NameOfDropout(const v1::Dropout& dropout) {
  if (dropout.agents_size() == 1) return absl::StrCat("agent ", dropout.agents(0));
  return absl::StrCat("the link between agents ", dropout.agents(0), " and ", dropout.agents(1));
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

std::vector<std::string> DescribeDropouts(const RunView& view) {
  std::vector<std::string> sentences;
  sentences.reserve(view.dropouts.size() + 1);
  for (const v1::Dropout& dropout : view.dropouts) {
    sentences.push_back(absl::StrCat("Without ", NameOfDropout(dropout), " from round ",
                                     dropout.round(), ": ", Printable(dropout.reason()), "."));
  }
  if (view.lost_rows > 0) {
    sentences.push_back(absl::StrCat(view.lost_rows, " rows were lost, and the model is of the ",
                                     view.setup.data().rows(), " that remain."));
  }
  return sentences;
}

}  // namespace dgdmax
