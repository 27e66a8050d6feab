// Whether a job can be carried out.

#include <algorithm>
#include <set>

#include "common/job/job.h"
#include "common/job/plan.h"
#include "common/job/scopes.h"
#include "common/net/address.h"

namespace dgdmax {
namespace {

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

// A site can minimise over its intercept alone only where all of its rows have one weight.
absl::Status CheckKeptIntercepts(const Plan& plan, const LinearFit& fit) {
  const v1::Task& task = plan.task;
  const v1::ProblemOptions& problem = task.problem();
  const bool robust = problem.robustness() > 0 || problem.has_beta_y();
  const bool weighs_rows = fit.weighs_rows() && robust;
  const bool weighs_parts =
      fit.weighs_groups() && (!plan.columns.sites_are_groups() || problem.has_prox_h());
  if (!weighs_rows && !weighs_parts && !task.method().has_batch_size()) return absl::OkStatus();
  return BadInput(plan.privacy.masked ? "under masks" : "without --site-figures",
                  " each site must fit its part of --site-intercepts alone, which needs all of ",
                  "its rows at one weight: use --problem glm, --robustness 0, or group-dro with ",
                  "sites as groups, and neither --prox-h nor --batch-size");
}

absl::Status CheckAdversary(const Plan& plan, const LinearFit& fit) {
  const v1::Task& task = plan.task;
  const v1::ProblemOptions& problem = task.problem();
  const bool groups = fit.weighs_groups();
  if (fit.weighs_rows() && problem.dual() == v1::DUAL_SHARED && !CanShareRowWeights(task)) {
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
  if (groups && problem.uncertainty() == v1::UNCERTAINTY_KL && plan.method.steps_on_y) {
    return BadInput("--method ", ChoiceName(task.method().method()), " steps on the groups' ",
                    "weights, in which --uncertainty kl has no bounded slope; use another method");
  }
  return absl::OkStatus();
}

// Refuses keys that no model can serve together.
absl::Status CheckModelKeys(const Plan& plan, const LinearFit& fit) {
  const v1::Task& task = plan.task;
  if (plan.columns.groups_by_label && !fit.loss().has_classes()) {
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
  if (fit.keeps_intercepts) RETURN_IF_ERROR(CheckKeptIntercepts(plan, fit));
  return CheckAdversary(plan, fit);
}

}  // namespace

absl::Status CheckPromises(const v1::Job& job) {
  const v1::Task& task = job.task();
  const Plan plan = Compile(task);
  const bool masked = plan.privacy.masked;
  const std::string method = "--method " + ChoiceName(task.method().method());
  if (masked && plan.method.gossips) {
    return BadInput(method, " cannot be masked, since neighbours gossip their own iterates: with ",
                    "--secure-aggregation, use gdmax-newton, gdmax-qn, gdmax or gda");
  }
  if (plan.sends_row_values() && (masked || !plan.privacy.site_figures)) {
    return BadInput(plan.method.steps_on_y ? method + " uses " : "", "DRLR's shared dual",
                    plan.method.steps_on_y ? ", which" : "", " has a number for each row, and so ",
                    masked ? "cannot be masked" : "needs --site-figures");
  }
  const v1::ProblemOptions& problem = task.problem();
  const bool shares_weights = plan.method.steps_on_y || problem.has_dual() || problem.has_prox_h();
  if (plan.reads_rows() && plan.linear()->weighs_groups() && shares_weights &&
      plan.privacy.keeps_groups) {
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
  const Plan plan = Compile(job.task());
  if (plan.reads_rows()) {
    RETURN_IF_ERROR(CheckModelKeys(plan, *plan.linear()));
  } else if (plan.method.may_use_newton) {
    return BadInput("gdmax-newton needs second derivatives, which only --problem drlr, group-dro, ",
                    "glm and auc have; use --method gdmax-qn");
  }
  RETURN_IF_ERROR(CheckAgentCounts(job));
  return CheckSiteAddresses(job.site());
}

std::vector<std::string> JobWarnings(const v1::Job& job) {
  return KeysOutOfScope(job, /*harmless=*/true);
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

}  // namespace dgdmax
