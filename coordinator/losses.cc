#include "coordinator/losses.h"

#include "common/job/job.h"

namespace dgdmax {

std::vector<v1::Loss> LossesAskedFor(const v1::Job& job) {
  std::vector<v1::Loss> losses;
  for (const int site : LeftOut(job)) {
    losses.emplace_back().add_agents(site);
    losses.back().set_reason("it is left out by --without");
  }
  return losses;
}

std::string NameOfLoss(const v1::Loss& loss) {
  if (loss.agents_size() == 1) return absl::StrCat("agent ", loss.agents(0));
  return absl::StrCat("the link between agents ", loss.agents(0), " and ", loss.agents(1));
}

void ShowRemainder(const Topology& topology, const std::vector<v1::Loss>& losses, RunView& view) {
  std::vector<AgentView> agents;
  for (const int site : topology.sites()) {
    const AgentView* known = view.FindAgent(site);
    agents.push_back(known != nullptr ? *known : AgentView{site});
  }
  view.agents = std::move(agents);
  view.edges = topology.edges;
  view.rho = topology.spectrum().rho();
  view.losses = losses;
}

std::vector<std::string> DescribeLosses(const RunView& view) {
  std::vector<std::string> sentences;
  sentences.reserve(view.losses.size() + 1);
  for (const v1::Loss& loss : view.losses) {
    sentences.push_back(absl::StrCat("Without ", NameOfLoss(loss), " from round ", loss.round(),
                                     ": ", Printable(loss.reason()), "."));
  }
  if (view.lost_rows > 0) {
    sentences.push_back(absl::StrCat(view.lost_rows, " rows were lost, and the model is of the ",
                                     view.setup.data().rows(), " that remain."));
  }
  return sentences;
}

}  // namespace dgdmax
