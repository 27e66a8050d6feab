#include "agent/problems/make_problem.h"

#include <limits>

#include "agent/data/site_data.h"
#include "agent/objective/objective_problem.h"
#include "agent/problems/auc.h"
#include "agent/problems/drlr.h"
#include "agent/problems/group_dro.h"
#include "agent/problems/linear_classifier.h"
#include "common/job/job.h"
#include "common/memory_budget.h"

namespace dgdmax {
namespace {

// Agents that start together would each find the machine's memory free.
absl::Status CheckMemoryForAllAgents(const v1::Task& task, const Site& site, const Dataset& rows,
                                     int agents) {
  // About what the leanest method needs at an agent.
  constexpr double kPrimalVectors = 16;
  constexpr double kDualVectors = 6;
  if (site.shared == Site::Shared::kNothing || agents == 1) return absl::OkStatus();
  const int64_t duals = SendsPerRowValues(task) ? rows.total_rows : 0;
  const double numbers = kPrimalVectors * static_cast<double>(rows.features) +
                         kDualVectors * static_cast<double>(duals);
  return CheckMemoryFor(
      agents * numbers * sizeof(double),
      absl::StrCat("running ", agents, " agents on one machine, with ", rows.features, " features",
                   duals > 0 ? " and a shared dual," : ","),
      site.shared == Site::Shared::kMachine ? agents : 1);
}

absl::StatusOr<std::unique_ptr<LinearClassifier>> LoadClassifier(const v1::Task& task,
                                                                 const Site& site,
                                                                 Network& network) {
  ASSIGN_OR_RETURN(SiteData data, LoadSiteData(site, task.data(), task.seed(), network));
  RETURN_IF_ERROR(CheckMemoryForAllAgents(task, site, data.train, network.agents()));
  return LinearClassifier::Make(std::move(data), task, site.threads, network);
}

// `duals` is the number of rows or groups. R = 0 gives infinity.
double BetaY(const v1::ProblemOptions& options, int64_t duals) {
  if (options.has_beta_y()) return options.beta_y();
  if (options.robustness() == 0) return std::numeric_limits<double>::infinity();
  return static_cast<double>(duals) / options.robustness();
}

absl::StatusOr<std::unique_ptr<Problem>> LoadDrlr(const v1::Task& task, const Site& site,
                                                  Network& network) {
  ASSIGN_OR_RETURN(auto classifier, LoadClassifier(task, site, network));
  const double beta_y = BetaY(task.problem(), classifier->data().train.total_rows);
  const DualForm form = SendsPerRowValues(task) ? DualForm::kShared : DualForm::kLocal;
  return MakeDrlr(std::move(classifier), beta_y, form, network.agents());
}

absl::StatusOr<std::unique_ptr<Problem>> LoadGroupDro(const v1::Task& task, const Site& site,
                                                      Network& network) {
  ASSIGN_OR_RETURN(auto classifier, LoadClassifier(task, site, network));
  return MakeGroupDro(std::move(classifier), task, network);
}

absl::StatusOr<std::unique_ptr<Problem>> LoadAuc(const v1::Task& task, const Site& site,
                                                 Network& network) {
  v1::Task with_intercept = task;
  with_intercept.mutable_problem()->clear_no_intercept();
  ASSIGN_OR_RETURN(auto classifier, LoadClassifier(with_intercept, site, network));
  return MakeAuc(std::move(classifier), task, network);
}

absl::StatusOr<std::unique_ptr<Problem>> LoadObjective(const v1::Task& task, const Site& site,
                                                       Network& network) {
  ASSIGN_OR_RETURN(JobObjective job, MakeJobObjective(task, site, network.id(), network.agents()));
  return MakeObjectiveProblem(std::move(job), network);
}

}  // namespace

absl::StatusOr<std::unique_ptr<Problem>> MakeProblem(const v1::Task& task, const Site& site,
                                                     Network& network) {
  switch (task.problem().problem()) {
    case v1::PROBLEM_KIND_DRLR:
      return LoadDrlr(task, site, network);
    case v1::PROBLEM_KIND_GROUP_DRO:
      return LoadGroupDro(task, site, network);
    case v1::PROBLEM_KIND_AUC:
      return LoadAuc(task, site, network);
    default:
      return LoadObjective(task, site, network);
  }
}

}  // namespace dgdmax
