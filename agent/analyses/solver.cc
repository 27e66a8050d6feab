#include "agent/analyses/solver.h"

#include "agent/analyses/linear_solver.h"
#include "agent/analyses/objective_solver.h"

namespace dgdmax {

absl::StatusOr<std::unique_ptr<Solver>> MakeSolver(const Plan& plan, const Site& site,
                                                   DataFile rows, Network& network) {
  // An analysis without its line does not compile.
  struct {
    const Plan& plan;
    const Site& site;
    DataFile& rows;
    Network& network;
    auto operator()(const LinearFit& /*fit*/) {
      return MakeLinearSolver(plan, site, std::move(rows), network);
    }
    auto operator()(ObjectiveFit /*fit*/) { return MakeObjectiveSolver(plan, site, network); }
  } make = {plan, site, rows, network};
  return std::visit(make, plan.analysis);
}

}  // namespace dgdmax
