#include "agent/analyses/baseline.h"

#include "agent/analyses/fit.h"
#include "agent/analyses/load_model.h"
#include "agent/collectives/lone_network.h"

namespace dgdmax {
namespace {

// The same loss and penalty, with every row at one weight.
v1::Task TaskOfOwnFit(const v1::Task& task) {
  v1::Task own;
  *own.mutable_data() = task.data();
  v1::ProblemOptions& problem = *own.mutable_problem() = task.problem();
  problem.set_problem(v1::PROBLEM_KIND_DRLR);
  problem.set_robustness(0);
  problem.clear_beta_y();
  problem.clear_dual();
  problem.clear_site_intercepts();
  own.mutable_method()->set_method(v1::METHOD_KIND_AUTO);
  return own;
}

}  // namespace

absl::StatusOr<double> FindBaseline(const v1::Task& task, Dataset rows, int threads) {
  constexpr double kTolerance = 1e-9;
  // A site whose classes are separable has no best fit.
  constexpr int64_t kMostNewtonRounds = 50;
  constexpr int64_t kMostOtherRounds = 1000;
  constexpr int64_t kRoundsPerCheck = 5;
  if (rows.rows() == 0) return 0.0;
  LoneNetwork lone;
  Network& network = lone.network();
  RETURN_IF_ERROR(
      CountRows(/*by_site=*/false, rows.total_count.has_value(), network, rows).status());
  const double count = rows.TotalCount();
  const auto features = static_cast<double>(rows.features * std::max<int64_t>(rows.classes - 1, 1));
  const v1::Task own = TaskOfOwnFit(task);
  ASSIGN_OR_RETURN(auto built,
                   BuildLinearModel(own, std::move(rows), std::nullopt, threads, network));
  LinearModel& model = *built;
  ASSIGN_OR_RETURN(const MethodChoice choice,
                   ChooseMethod(own.method(), {model.coordinates().layout.weights()}));
  ASSIGN_OR_RETURN(const auto fit,
                   Fit::Make(choice.options, task.seed(), std::move(built), 0, network));
  RETURN_IF_ERROR(fit->Start());
  for (int64_t round = 0;
       round < (choice.sends_matrices() ? kMostNewtonRounds : kMostOtherRounds);) {
    RETURN_IF_ERROR(fit->Round(round));
    if (++round % kRoundsPerCheck != 0) continue;
    ASSIGN_OR_RETURN(const v1::Check check, fit->Check(/*exact=*/false));
    if (check.stationarity() <= kTolerance) break;
  }
  const double loss = model.OwnLoss(fit->method().x());
  double dispersion = 1;
  if (task.problem().loss() == v1::LOSS_KIND_SQUARED) {
    // With too few rows the residuals say nothing, and the labels' own variance stands in.
    const double degrees = count - features - 1;
    dispersion = degrees >= 1 ? 2 * loss * count / degrees : 2 * model.loss_scale().loss;
  }
  return loss + features / (2 * count) * dispersion;
}

}  // namespace dgdmax
