#include "common/job/rules.h"

#include <algorithm>
#include <set>

#include "common/job/job.h"
#include "common/net/address.h"

namespace dgdmax {
namespace {

// Keys that have an effect only on some jobs.
struct Scope {
  std::vector<std::string_view> keys;
  bool applies;
  // Completes "--flag ...".
  const char* otherwise;
  // Set where the job is still the one that the user meant, so that a warning is enough.
  bool harmless = false;
};

// Other problems read no rows.
std::vector<std::string_view> KeysOfLinearModels() {
  std::vector<std::string_view> names = {"alpha",        "beta_x", "no_intercept",    "test",
                                         "site_figures", "loss",   "site_intercepts", "calibrate"};
  const google::protobuf::Descriptor& data = *v1::DataOptions::descriptor();
  for (int i = 0; i < data.field_count(); ++i) names.emplace_back(data.field(i)->name());
  return names;
}

// Of the keys that say which linear model is fitted.
std::vector<Scope> ScopesOfModel(const v1::Task& task) {
  const v1::ProblemOptions& problem = task.problem();
  const bool group_dro = problem.problem() == v1::PROBLEM_KIND_GROUP_DRO;
  const bool weighs = group_dro || problem.problem() == v1::PROBLEM_KIND_DRLR;
  const bool glm = problem.problem() == v1::PROBLEM_KIND_GLM;
  const bool auc = problem.problem() == v1::PROBLEM_KIND_AUC;
  static constexpr char kPlainGlm[] =
      "does not apply to --problem glm, whose standard errors hold only for a fit without "
      "robustness or penalty";
  return {
      {{"group"}, group_dro, "applies only to --problem group-dro"},
      {{"robustness"}, !glm || problem.robustness() == 0, kPlainGlm},
      {{"beta_x"}, !glm || problem.beta_x() == 0, kPlainGlm},
      {{"alpha", "l1", "prox_g", "prox_h", "beta_y"}, !glm, kPlainGlm},
      {{"robustness", "beta_y"}, weighs || glm, "applies only to --problem drlr and group-dro"},
      {KeysOfLinearModels(), ReadsRows(task),
       "applies only to --problem drlr, group-dro, glm and auc"},
      {{"uncertainty", "tail", "choose_robustness"},
       weighs,
       "applies only to --problem drlr and group-dro"},
      {{"tail"},
       problem.uncertainty() == v1::UNCERTAINTY_CVAR,
       "applies only to --uncertainty cvar"},
      {{"regret"},
       group_dro && SitesAreGroups(task),
       "applies only to --problem group-dro with sites as groups"},
      {{"group_by"},
       group_dro,
       "only names groups for the scores: --problem group-dro also weighs them",
       /*harmless=*/true},
      {{"covariance"},
       glm,
       "applies only to --problem glm: a penalty or worst-case weights bias the estimates, so "
       "intervals around them would mislead"},
      {{"reference"}, glm, "applies only to --problem glm"},
      {{"loss"},
       !auc || problem.loss() == v1::LOSS_KIND_LOGISTIC,
       "does not apply to --problem auc, which has a loss of its own"},
      {{"row_weight", "offset", "site_intercepts"}, !auc, "does not apply to --problem auc"},
      {{"positive", "negative"},
       problem.loss() == v1::LOSS_KIND_LOGISTIC,
       "applies only to --loss logistic"},
      {{"offset"},
       problem.loss() != v1::LOSS_KIND_SOFTMAX,
       "does not apply to --loss softmax, where a row has several scores"},
      {{"exposure"}, problem.loss() == v1::LOSS_KIND_POISSON, "applies only to --loss poisson"},
      {{"calibrate"}, IsClassification(task), "applies only to --loss logistic and softmax"},
      {{"calibrate"}, !glm, "does not apply to --problem glm, which is calibrated on its rows"},
  };
}

std::vector<Scope> ScopesOf(const v1::Job& job) {
  const v1::ProblemOptions& problem = job.task().problem();
  const v1::MethodOptions& method = job.task().method();
  const bool drlr = problem.problem() == v1::PROBLEM_KIND_DRLR;
  const bool linear_model = ReadsRows(job.task());
  const bool quadratic = problem.problem() == v1::PROBLEM_KIND_QUADRATIC;
  const bool dgdmax = method.method() == v1::METHOD_KIND_DGDMAX;
  const bool dual_steps = UsesDualSteps(job.task());
  const bool shared = problem.dual() == v1::DUAL_SHARED;
  std::vector<Scope> scopes = ScopesOfModel(job.task());
  const Scope others[] = {
      {{"split", "split_by"}, job.site().data_size() <= 1, "applies only to a single --data file"},
      {{"dimension"}, quadratic, "applies only to --problem quadratic"},
      {{"data"}, !quadratic, "does not apply to --problem quadratic, which is generated"},
      {{"prox_h"},
       !drlr || problem.prox_h() == "simplex",
       "does not apply to --problem drlr, whose h is the simplex"},
      {{"inner_schedule"},
       (dgdmax && !linear_model) || method.inner_schedule() == v1::INNER_SCHEDULE_TIGHT,
       "paper has no effect: only dgdmax on quadratic, remote and custom stops an inner solver "
       "early",
       /*harmless=*/true},
      {{"steps"},
       dgdmax || method.steps() == v1::STEPS_AUTO,
       "theory applies only to --method dgdmax"},
      {{"lower_bound"}, method.steps() == v1::STEPS_THEORY, "applies only to --steps theory"},
      {{"objective", "objective_timeout"},
       problem.problem() == v1::PROBLEM_KIND_REMOTE,
       "applies only to --problem remote"},
      {{"dual"}, drlr || shared, "can be local only for --problem drlr"},
      {{"dual"},
       !dual_steps || shared || !CanShareDual(job.task()),
       "local has no effect: gda, gt-gda and dream always use the shared dual",
       /*harmless=*/true},
      {{"dual"},
       !MayUseNewton(job.task()) || !shared,
       "shared has no effect: gdmax-newton and auto find the same model with the local dual",
       /*harmless=*/true},
      {{"eta_x", "mu"},
       !SearchesAtRoot(job.task()),
       "does not apply to --method gdmax-qn, gdmax-newton and auto, which search for their own "
       "steps"},
      {{"metric"},
       (dgdmax && !method.has_eta_x() && method.steps() == v1::STEPS_AUTO) ||
           method.method() == v1::METHOD_KIND_GDMAX_QN,
       "applies only to --method gdmax-qn, and to dgdmax with automatic steps"},
      {{"metric"},
       linear_model || method.metric() == v1::METRIC_DIAGONAL,
       "matrix has no effect: only linear models have one",
       /*harmless=*/true},
      {{"eta_y"}, dual_steps, "applies only to --method gda, gt-gda and dream"},
      {{"eta_lambda"}, dgdmax, "applies only to --method dgdmax"},
      {{"eta_lambda", "eta_y"}, method.has_eta_x(), "needs --eta-x, as steps are fixed together"},
      {{"eta_lambda"},
       !drlr || shared,
       "has no effect: the local dual has no multiplier (the paper's form is --dual shared)",
       /*harmless=*/true},
      {{"batch_size", "estimator"},
       linear_model && dual_steps && Gossips(job.task()),
       "applies only to --method gt-gda and dream, on --problem drlr, group-dro, glm and auc"},
      {{"estimator"}, method.has_batch_size(), "needs --batch-size"},
      {{"mixing_rounds"},
       method.method() == v1::METHOD_KIND_DREAM,
       "applies only to --method dream"},
      {{"tls_ca", "tls_cert", "tls_key"},
       job.run().transport() == v1::TRANSPORT_KIND_GRPC,
       "applies only to --transport grpc"},
  };
  scopes.insert(scopes.end(), std::begin(others), std::end(others));
  return scopes;
}

// One sentence for each key that is set outside its scope.
std::vector<std::string> KeysOutOfScope(const v1::Job& job, bool harmless) {
  std::vector<std::string> sentences;
  for (const Scope& scope : ScopesOf(job)) {
    for (const std::string_view name : scope.keys) {
      const JobKey* key = FindJobKey(name);
      DGDMAX_CHECK(key != nullptr);
      if (scope.applies || scope.harmless != harmless || !key->IsSet(job)) continue;
      sentences.push_back(absl::StrCat(key->flag(), " ", scope.otherwise));
    }
  }
  return sentences;
}

// A job that came over the network or from code has not been through JobKey::Set.
absl::Status CheckEachKey(const v1::Job& job) {
  v1::Job scratch;
  for (const JobKey& key : JobKeys()) {
    if (!key.IsSet(job)) continue;
    for (const std::string& value : key.Values(job)) {
      RETURN_IF_ERROR(key.Set(value, key.flag(), scratch));
    }
    if (const JobKey* rival = FindRival(key, job)) {
      return BadInput(key.flag(), " and ", rival->flag(), " cannot be given together");
    }
  }
  return absl::OkStatus();
}

absl::Status CheckAgentCounts(const v1::Job& job) {
  const int files = job.site().data_size();
  if (files > 1 && job.graph().has_agents() && job.graph().agents() != files) {
    return BadInput("--agents is ", job.graph().agents(), ", but there are ", files,
                    " --data files, and each is one agent");
  }
  const int agents = files > 1 ? files : job.graph().agents();
  const int tests = job.site().test_size();
  if (agents > 0 && tests > 1 && tests != agents) {
    return BadInput("there are ", tests, " --test files for ", agents,
                    " agents; give one, or one per agent");
  }
  const int services = job.site().objective_size();
  if (agents > 0 && services > 1 && services != agents) {
    return BadInput("there are ", services, " --objective addresses for ", agents,
                    " agents; give one, or one per agent");
  }
  return absl::OkStatus();
}

absl::Status CheckSiteAddresses(const v1::SiteOptions& site) {
  for (const std::string& address : site.objective()) {
    if (address.starts_with("unix:")) continue;
    RETURN_IF_ERROR(At("--objective", Address::Parse(address).status()));
  }
  if (!site.has_metrics_listen()) return absl::OkStatus();
  return At("--metrics-listen", Address::Parse(site.metrics_listen()).status());
}

}  // namespace

bool UsesDualSteps(const v1::Task& task) {
  const v1::MethodKind method = task.method().method();
  return method == v1::METHOD_KIND_GDA || method == v1::METHOD_KIND_GT_GDA ||
         method == v1::METHOD_KIND_DREAM;
}

bool KeyApplies(const JobKey& key, const v1::Job& job) {
  const std::vector<Scope> scopes = ScopesOf(job);
  return std::all_of(scopes.begin(), scopes.end(), [&](const Scope& scope) {
    return scope.applies || std::count(scope.keys.begin(), scope.keys.end(), key.name()) == 0;
  });
}

absl::Status CheckPromises(const v1::Job& job) {
  const v1::Task& task = job.task();
  const bool masked = task.secure_aggregation();
  const std::string method = "--method " + ChoiceName(task.method().method());
  if (masked && Gossips(task)) {
    return BadInput(method, " cannot be masked, since neighbours gossip their own iterates: with ",
                    "--secure-aggregation, use gdmax-newton, gdmax-qn, gdmax or gda");
  }
  if (SendsPerRowValues(task) && (masked || !ReportsSiteFigures(task))) {
    return BadInput(UsesDualSteps(task) ? method + " uses " : "", "DRLR's shared dual",
                    UsesDualSteps(task) ? ", which" : "", " has a number for each row, and so ",
                    masked ? "cannot be masked" : "needs --site-figures");
  }
  const v1::ProblemOptions& problem = task.problem();
  const bool shares_weights = UsesDualSteps(task) || problem.has_dual() || problem.has_prox_h();
  if (problem.problem() == v1::PROBLEM_KIND_GROUP_DRO && shares_weights && SitesKeepGroups(task)) {
    return BadInput("with sites as groups, --prox-h, --dual and the methods that step on y share ",
                    "each site's loss, which needs --site-figures");
  }
  const int agents =
      std::max(job.graph().agents(), job.site().data_size() > 1 ? job.site().data_size() : 0);
  const int64_t remaining = agents - std::ssize(LeftOut(job));
  const auto too_few = [](const auto&... count) {
    return BadInput("--secure-aggregation needs at least three agents, and ", count...,
                    ": with fewer, a total gives away the other's part");
  };
  if (masked && agents > 0 && remaining < kFewestMaskedAgents)
    return too_few("there are ", remaining);
  if (masked && job.graph().has_min_agents() && job.graph().min_agents() < kFewestMaskedAgents) {
    return too_few("--min-agents is ", job.graph().min_agents());
  }
  return absl::OkStatus();
}

absl::Status ValidateJob(const v1::Job& job) {
  RETURN_IF_ERROR(CheckEachKey(job));
  RETURN_IF_ERROR(CheckPromises(job));
  const std::vector<std::string> ignored = KeysOutOfScope(job, /*harmless=*/false);
  if (!ignored.empty()) return BadInput(ignored.front());
  RETURN_IF_ERROR(CheckModelKeys(job.task()));
  if (job.task().method().method() == v1::METHOD_KIND_GDMAX_NEWTON && !ReadsRows(job.task())) {
    return BadInput("gdmax-newton needs second derivatives, which only --problem drlr, group-dro, ",
                    "glm and auc have; use --method gdmax-qn");
  }
  RETURN_IF_ERROR(CheckAgentCounts(job));
  return CheckSiteAddresses(job.site());
}

absl::Status ValidateTask(const v1::Task& task) {
  v1::Job job;
  *job.mutable_task() = task;
  return ValidateJob(job);
}

std::vector<std::string> JobWarnings(const v1::Job& job) {
  return KeysOutOfScope(job, /*harmless=*/true);
}

bool ReadsRows(const v1::Task& task) {
  const v1::ProblemKind problem = task.problem().problem();
  return problem != v1::PROBLEM_KIND_QUADRATIC && problem != v1::PROBLEM_KIND_REMOTE &&
         problem != v1::PROBLEM_KIND_CUSTOM;
}

absl::Status CountAgentsFromFiles(v1::Job* job) {
  const int count = std::max(job->site().data_size(), job->site().objective_size());
  if (count > 1 && !job->graph().has_agents()) job->mutable_graph()->set_agents(count);
  RETURN_IF_ERROR(CheckAgentCounts(*job));
  return CheckPromises(*job);
}

std::vector<int> LeftOut(const v1::Job& job) {
  const std::set<int> ids(job.graph().without().begin(), job.graph().without().end());
  return {ids.begin(), ids.end()};
}

void ApplyImpliedKeys(v1::Job& job) {
  ApplyKeysThatModelImplies(job);
  if (!job.task().secure_aggregation()) return;
  v1::Task& task = *job.mutable_task();
  if (ReadsRows(task)) task.mutable_data()->set_min_cell(MinCell(task));
  if (task.method().has_method()) return;
  task.mutable_method()->set_method(task.method().has_eta_y()   ? v1::METHOD_KIND_GDA
                                    : task.method().has_eta_x() ? v1::METHOD_KIND_GDMAX
                                                                : v1::METHOD_KIND_GDMAX_QN);
}

int MinCell(const v1::Task& task) {
  if (task.data().has_min_cell()) return task.data().min_cell();
  return task.secure_aggregation() ? 5 : 1;
}

bool ReportsSiteFigures(const v1::Task& task) {
  return task.has_site_figures() ? task.site_figures() : !task.secure_aggregation();
}

bool Gossips(const v1::Task& task) {
  const v1::MethodKind method = task.method().method();
  return !SearchesAtRoot(task) && method != v1::METHOD_KIND_GDMAX && method != v1::METHOD_KIND_GDA;
}

bool SearchesAtRoot(const v1::Task& task) {
  const v1::MethodKind method = task.method().method();
  return method == v1::METHOD_KIND_GDMAX_QN || method == v1::METHOD_KIND_GDMAX_NEWTON ||
         method == v1::METHOD_KIND_AUTO;
}

bool MayUseNewton(const v1::Task& task) {
  return ReadsRows(task) && SearchesAtRoot(task) &&
         task.method().method() != v1::METHOD_KIND_GDMAX_QN;
}

bool AsksForMatrices(const v1::Task& task) {
  return MayUseNewton(task) || task.problem().problem() == v1::PROBLEM_KIND_GLM ||
         (ReadsRows(task) && task.method().metric() == v1::METRIC_MATRIX);
}

bool SendsPerRowValues(const v1::Task& task) {
  // The paper's theorem is about its own form.
  const bool shared = task.problem().has_dual() ? task.problem().dual() == v1::DUAL_SHARED
                                                : task.method().steps() == v1::STEPS_THEORY;
  return task.problem().problem() == v1::PROBLEM_KIND_DRLR && !MayUseNewton(task) &&
         CanShareDual(task) && (shared || UsesDualSteps(task));
}

}  // namespace dgdmax
