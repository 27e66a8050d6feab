#include "common/job/plan.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "common/base/limits.h"
#include "common/job/keys.h"

namespace dgdmax {
namespace {

Analysis KindOfAnalysis(v1::ProblemKind problem) {
  switch (problem) {
    case v1::PROBLEM_KIND_DRLR:
      return LinearFit{.adversary = LinearFit::Adversary::kRows};
    case v1::PROBLEM_KIND_GROUP_DRO:
      return LinearFit{.adversary = LinearFit::Adversary::kGroups};
    case v1::PROBLEM_KIND_AUC:
      return LinearFit{.adversary = LinearFit::Adversary::kClassGap};
    case v1::PROBLEM_KIND_GLM:
      return LinearFit{.adversary = LinearFit::Adversary::kRows, .infers = true};
    case v1::PROBLEM_KIND_QUADRATIC:
      return ObjectiveFit::kQuadratic;
    case v1::PROBLEM_KIND_REMOTE:
      return ObjectiveFit::kRemote;
    case v1::PROBLEM_KIND_CUSTOM:
      return ObjectiveFit::kCustom;
  }
  FailCheck("a known problem", __FILE__, __LINE__);
}

MethodPlan KindOfMethod(v1::MethodKind method) {
  switch (method) {
    case v1::METHOD_KIND_DGDMAX:
      return {.gossips = true};
    case v1::METHOD_KIND_GT_GDA:
    case v1::METHOD_KIND_DREAM:
      return {.gossips = true, .steps_on_y = true};
    case v1::METHOD_KIND_GDA:
      return {.steps_on_y = true};
    case v1::METHOD_KIND_GDMAX:
      return {};
    case v1::METHOD_KIND_GDMAX_QN:
      return {.searches_at_root = true};
    case v1::METHOD_KIND_GDMAX_NEWTON:
    case v1::METHOD_KIND_AUTO:
      return {.searches_at_root = true, .may_use_newton = true};
  }
  FailCheck("a known method", __FILE__, __LINE__);
}

MethodPlan PlanMethod(v1::MethodOptions options, const LinearFit* linear) {
  if (options.method() == v1::METHOD_KIND_AUTO) {
    if (linear == nullptr) options.set_method(v1::METHOD_KIND_GDMAX_QN);
    // The standard errors need a matrix anyway.
    if (linear != nullptr && linear->infers) options.set_method(v1::METHOD_KIND_GDMAX_NEWTON);
  }
  // Only linear models have a matrix to serve as the metric.
  if (linear == nullptr) options.clear_metric();
  MethodPlan method = KindOfMethod(options.method());
  method.options = std::move(options);
  return method;
}

std::vector<std::string> ListSettings(const v1::Task& task, bool draws_rows) {
  const v1::Job job = JobOfTask(task);
  std::vector<std::string> settings;
  for (const JobKey& key : JobKeys()) {
    // Even the default seed draws a sample.
    const bool counts = key.name() == "seed" ? draws_rows : key.is_setting() && key.IsSet(job);
    if (!counts) continue;
    for (const std::string& value : key.Values(job))
      settings.push_back(absl::StrCat(key.name(), "=", Printable(value)));
  }
  return settings;
}

Privacy PlanPrivacy(const Plan& plan) {
  constexpr int kMinCellUnderMasks = 5;
  const v1::Task& task = plan.task;
  const v1::DataOptions& data = task.data();
  Privacy privacy = {.masked = task.secure_aggregation()};
  if (privacy.masked) privacy.min_cell = kMinCellUnderMasks;
  if (data.has_min_cell()) privacy.min_cell = data.min_cell();
  privacy.site_figures = task.has_site_figures() ? task.site_figures() : !privacy.masked;
  privacy.keeps_groups = plan.columns.groups_lie_within_sites() && !privacy.site_figures;
  privacy.keeps_warnings =
      privacy.masked || !privacy.site_figures || !plan.columns.features.empty();
  privacy.draws_rows = data.holdout() > 0 || data.has_folds() || task.method().has_batch_size();
  privacy.sends_matrices =
      plan.reads_rows() && (plan.method.may_use_newton || plan.linear()->infers ||
                            plan.method.options.metric() == v1::METRIC_MATRIX);
  privacy.settings = ListSettings(task, privacy.draws_rows);
  return privacy;
}

void CompleteLinearFit(const Plan& plan, LinearFit& fit) {
  const v1::Task& task = plan.task;
  fit.settings = task.problem();
  if (fit.infers) {
    fit.settings.set_robustness(0);
    fit.settings.set_beta_x(0);
  }
  // The paper's theorem is about its own form.
  const bool asks_to_share = fit.settings.has_dual() ? fit.settings.dual() == v1::DUAL_SHARED
                                                     : task.method().steps() == v1::STEPS_THEORY;
  fit.shares_row_weights = fit.weighs_rows() && !plan.method.may_use_newton &&
                           CanShareRowWeights(task) && (asks_to_share || plan.method.steps_on_y);
  fit.has_offsets = task.data().has_offset() || task.data().has_exposure();
  fit.groups_lie_within_sites = plan.columns.groups_lie_within_sites();
  fit.keeps_intercepts =
      fit.settings.site_intercepts() && (plan.privacy.masked || !plan.privacy.site_figures);
}

}  // namespace

JobColumns::JobColumns(const v1::DataOptions& options)
    : label(options.label()),
      features(options.columns().begin(), options.columns().end()),
      ignored(options.ignore().begin(), options.ignore().end()),
      row_terms{options.row_weight(), options.offset(), options.exposure()},
      groups_by_column(options.has_group()) {
  std::erase(row_terms, "");
  if (options.has_group()) groups.push_back(options.group());
  for (const std::string& list : options.group_by()) {
    for (const absl::string_view part : absl::StrSplit(list, ',')) {
      const std::string word(absl::StripAsciiWhitespace(part));
      (word == kSitePart    ? groups_by_site
       : word == kLabelPart ? groups_by_label
                            : groups_by_column) = true;
      if (word != kSitePart) groups.push_back(word);
    }
  }
}

bool Plan::Masks(Purpose purpose, int64_t agents) const {
  const Form form = FactsOf(purpose).form;
  return form == Form::kMatrix ? agents >= kFewestMaskedAgents
                               : privacy.masked && CanBeMasked(form);
}

Plan Compile(const v1::Task& task) {
  Plan plan = {task, JobColumns(task.data()), KindOfAnalysis(task.problem().problem())};
  plan.method = PlanMethod(task.method(), plan.linear());
  plan.privacy = PlanPrivacy(plan);
  if (auto* fit = std::get_if<LinearFit>(&plan.analysis)) CompleteLinearFit(plan, *fit);
  plan.releases = ReleasesOf(plan);
  return plan;
}

bool CanShareRowWeights(const v1::Task& task) {
  return task.problem().uncertainty() == v1::UNCERTAINTY_CHI_SQUARE &&
         !task.data().has_row_weight();
}

}  // namespace dgdmax
