#include "common/job/model_rules.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "common/job/job.h"
#include "common/job/rules.h"

namespace dgdmax {
namespace {

// A site can minimise over its intercept alone only where all of its rows have one weight.
absl::Status CheckKeptIntercepts(const v1::Task& task) {
  const v1::ProblemOptions& problem = task.problem();
  const bool robust = problem.robustness() > 0 || problem.has_beta_y();
  const bool weighs_rows = problem.problem() == v1::PROBLEM_KIND_DRLR && robust;
  const bool weighs_parts = problem.problem() == v1::PROBLEM_KIND_GROUP_DRO &&
                            (!SitesAreGroups(task) || problem.has_prox_h());
  if (!weighs_rows && !weighs_parts && !task.method().has_batch_size()) return absl::OkStatus();
  return BadInput(task.secure_aggregation() ? "under masks" : "without --site-figures",
                  " each site must fit its part of --site-intercepts alone, which needs all of ",
                  "its rows at one weight: use --problem glm, --robustness 0, or group-dro with ",
                  "sites as groups, and neither --prox-h nor --batch-size");
}

absl::Status CheckAdversary(const v1::Task& task) {
  const v1::ProblemOptions& problem = task.problem();
  const bool groups = problem.problem() == v1::PROBLEM_KIND_GROUP_DRO;
  if (problem.problem() == v1::PROBLEM_KIND_DRLR && problem.dual() == v1::DUAL_SHARED &&
      !CanShareDual(task)) {
    return BadInput("--dual shared is the paper's form, which has no ",
                    task.data().has_row_weight() ? "--row-weight" : "other --uncertainty");
  }
  if (groups && problem.has_prox_h() && problem.uncertainty() != v1::UNCERTAINTY_CHI_SQUARE) {
    return BadInput("--prox-h and --uncertainty ", ChoiceName(problem.uncertainty()),
                    " both say what the weights may be; give one of them");
  }
  if (groups && problem.has_prox_h() && problem.choose_robustness()) {
    return BadInput("--choose-robustness tries R = 0 too, where --prox-h has nothing to act on");
  }
  if (groups && problem.uncertainty() == v1::UNCERTAINTY_KL && UsesDualSteps(task)) {
    return BadInput("--method ", ChoiceName(task.method().method()), " steps on the groups' ",
                    "weights, in which --uncertainty kl has no bounded slope; use another method");
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<std::string> WordsOfGroupBy(const v1::DataOptions& options) {
  std::vector<std::string> words;
  for (const std::string& list : options.group_by()) {
    for (const absl::string_view word : absl::StrSplit(list, ',')) {
      words.emplace_back(absl::StripAsciiWhitespace(word));
    }
  }
  return words;
}

bool GroupsBy(const v1::DataOptions& options, const std::string& part) {
  return std::ranges::count(WordsOfGroupBy(options), part) > 0;
}

bool SitesAreGroups(const v1::Task& task) {
  const std::vector<std::string> words = WordsOfGroupBy(task.data());
  return !task.data().has_group() && std::ranges::count(words, kSitePart) == std::ssize(words);
}

bool GroupsLieWithinSites(const v1::Task& task) {
  return SitesAreGroups(task) || GroupsBy(task.data(), kSitePart);
}

bool SitesKeepGroups(const v1::Task& task) {
  return GroupsLieWithinSites(task) && !ReportsSiteFigures(task);
}

bool SitesKeepIntercepts(const v1::Task& task) {
  return task.problem().site_intercepts() &&
         (task.secure_aggregation() || !ReportsSiteFigures(task));
}

bool IsClassification(const v1::Task& task) {
  const v1::LossKind loss = task.problem().loss();
  return loss == v1::LOSS_KIND_LOGISTIC || loss == v1::LOSS_KIND_SOFTMAX;
}

bool HasOffsets(const v1::DataOptions& options) {
  return options.has_offset() || options.has_exposure();
}

bool DrawsRows(const v1::Task& task) {
  return task.data().holdout() > 0 || task.data().has_folds() || task.method().has_batch_size();
}

bool CanShareDual(const v1::Task& task) {
  return task.problem().uncertainty() == v1::UNCERTAINTY_CHI_SQUARE &&
         !task.data().has_row_weight();
}

void ApplyKeysThatModelImplies(v1::Job& job) {
  // Standard errors are judged on a finer scale than predictions, and Newton gets there in a round.
  constexpr double kToleranceOfGlm = 1e-9;
  constexpr int kUsualFolds = 5;
  const v1::Task task = job.task();
  if (!task.problem().has_problem() &&
      (!task.data().group_by().empty() || task.problem().regret())) {
    job.mutable_task()->mutable_problem()->set_problem(v1::PROBLEM_KIND_GROUP_DRO);
  }
  if (task.problem().problem() == v1::PROBLEM_KIND_GLM) {
    if (!task.method().has_method() && !task.method().has_eta_x()) {
      job.mutable_task()->mutable_method()->set_method(v1::METHOD_KIND_AUTO);
    }
    if (!job.stop().has_tol()) job.mutable_stop()->set_tol(kToleranceOfGlm);
  }
  const bool chooses = task.problem().choose_robustness();
  if (chooses && !task.data().has_folds() && ReadsRows(task)) {
    job.mutable_task()->mutable_data()->set_folds(kUsualFolds);
  }
  if (job.task().data().has_folds() && !job.stop().has_max_rounds()) {
    const int64_t fits = job.task().data().folds() * (chooses ? std::ssize(kRobustnessGrid) : 1);
    job.mutable_stop()->set_max_rounds(job.stop().max_rounds() + fits * kMostRoundsOfFold);
  }
}

absl::Status CheckModelKeys(const v1::Task& task) {
  if (GroupsBy(task.data(), kLabelPart) && !IsClassification(task)) {
    return BadInput("--group-by @label needs classes, and the label of --loss ",
                    ChoiceName(task.problem().loss()), " is a number");
  }
  if (task.problem().choose_robustness() && !task.data().has_folds()) {
    return BadInput("--choose-robustness needs --folds");
  }
  if (task.data().has_folds() &&
      (task.method().steps() == v1::STEPS_THEORY || task.method().random_iterate())) {
    return BadInput("--folds makes several fits, and --steps theory and --random-iterate are ",
                    "about one");
  }
  if (SitesKeepIntercepts(task)) RETURN_IF_ERROR(CheckKeptIntercepts(task));
  return CheckAdversary(task);
}

}  // namespace dgdmax
