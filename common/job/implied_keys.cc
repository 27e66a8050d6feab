// The keys that follow from others. They are written into the job, so that results show them.

#include "common/job/job.h"
#include "common/job/plan.h"

namespace dgdmax {

void ApplyImpliedKeys(v1::Job& job) {
  // Standard errors are judged on a finer scale than predictions, and Newton gets there in a round.
  constexpr double kToleranceOfGlm = 1e-9;
  constexpr int kUsualFolds = 5;
  v1::Task& task = *job.mutable_task();
  if (!task.problem().has_problem() &&
      (!task.data().group_by().empty() || task.problem().regret())) {
    task.mutable_problem()->set_problem(v1::PROBLEM_KIND_GROUP_DRO);
  }
  const Plan plan = Compile(task);
  if (plan.reads_rows() && plan.linear()->infers) {
    if (!task.method().has_method() && !task.method().has_eta_x()) {
      task.mutable_method()->set_method(v1::METHOD_KIND_AUTO);
    }
    if (!task.stop().has_tol()) task.mutable_stop()->set_tol(kToleranceOfGlm);
  }
  const bool chooses = task.problem().choose_robustness();
  if (chooses && !task.data().has_folds() && plan.reads_rows()) {
    task.mutable_data()->set_folds(kUsualFolds);
  }
  if (task.data().has_folds() && !task.stop().has_max_rounds()) {
    const int64_t fits = task.data().folds() * (chooses ? std::ssize(kRobustnessGrid) : 1);
    task.mutable_stop()->set_max_rounds(task.stop().max_rounds() + fits * kMostRoundsOfFold);
  }
  if (!plan.privacy.masked) return;
  if (plan.reads_rows()) task.mutable_data()->set_min_cell(plan.privacy.min_cell);
  if (task.method().has_method()) return;
  task.mutable_method()->set_method(task.method().has_eta_y()   ? v1::METHOD_KIND_GDA
                                    : task.method().has_eta_x() ? v1::METHOD_KIND_GDMAX
                                                                : v1::METHOD_KIND_GDMAX_QN);
}

}  // namespace dgdmax
