#include "common/job/scopes.h"

#include <algorithm>

#include "common/job/plan.h"

namespace dgdmax {
namespace {

// Keys that have an effect only on some jobs.
struct Scope {
  std::vector<std::string_view> keys;
  bool applies;
  // Completes "--flag ...".
  const char* otherwise;

  bool harmless = false;
};

std::vector<std::string_view> KeysThatNeedRows() {
  std::vector<std::string_view> names;
  for (const JobKey& key : JobKeys()) {
    if (key.facts().needs() != v1::Key::NO_ROWS) names.emplace_back(key.name());
  }
  return names;
}

// Of the keys that say which linear model is fitted.
std::vector<Scope> ScopesOfModel(const Plan& plan) {
  const v1::ProblemOptions& problem = plan.task.problem();
  const LossFacts& loss = FactsOf(problem.loss());
  const LinearFit* fit = plan.linear();
  const bool group_dro = fit != nullptr && fit->weighs_groups();
  const bool weighs = group_dro || (fit != nullptr && fit->weighs_rows());
  const bool glm = fit != nullptr && fit->infers;
  const bool auc = fit != nullptr && fit->ranks();
  static constexpr char kPlainGlm[] =
      "does not apply to --problem glm, whose standard errors hold only for a fit without "
      "robustness or penalty";
  return {
      {{"group"}, group_dro, "applies only to --problem group-dro"},
      {{"robustness"}, !glm || problem.robustness() == 0, kPlainGlm},
      {{"beta_x"}, !glm || problem.beta_x() == 0, kPlainGlm},
      {{"alpha", "l1", "prox_g", "prox_h", "beta_y"}, !glm, kPlainGlm},
      {{"robustness", "beta_y"}, weighs || glm, "applies only to --problem drlr and group-dro"},
      {KeysThatNeedRows(), plan.reads_rows(),
       "applies only to --problem drlr, group-dro, glm and auc"},
      {{"uncertainty", "tail", "choose_robustness"},
       weighs,
       "applies only to --problem drlr and group-dro"},
      {{"tail"},
       problem.uncertainty() == v1::UNCERTAINTY_CVAR,
       "applies only to --uncertainty cvar"},
      {{"regret"},
       group_dro && plan.columns.sites_are_groups(),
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
       !auc || loss.has_two_classes(),
       "does not apply to --problem auc, which has a loss of its own"},
      {{"row_weight", "offset", "site_intercepts"}, !auc, "does not apply to --problem auc"},
      {{"positive", "negative"}, loss.has_two_classes(), "applies only to --loss logistic"},
      {{"offset"},
       !loss.has_score_per_class(),
       "does not apply to --loss softmax, where a row has several scores"},
      {{"exposure"}, loss.link == Link::kLog, "applies only to --loss poisson"},
      {{"calibrate"}, loss.has_classes(), "applies only to --loss logistic and softmax"},
      {{"calibrate"}, !glm, "does not apply to --problem glm, which is calibrated on its rows"},
  };
}

std::vector<Scope> ScopesOf(const v1::Job& job) {
  const v1::ProblemOptions& problem = job.task().problem();
  const v1::MethodOptions& method = job.task().method();
  const Plan plan = Compile(job.task());
  const bool drlr = plan.reads_rows() && plan.linear()->weighs_rows();
  const bool linear_model = plan.reads_rows();
  const bool quadratic = plan.Solves(ObjectiveFit::kQuadratic);
  const bool dgdmax = method.method() == v1::METHOD_KIND_DGDMAX;
  const bool dual_steps = plan.method.steps_on_y;
  const bool shared = problem.dual() == v1::DUAL_SHARED;
  std::vector<Scope> scopes = ScopesOfModel(plan);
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
       plan.Solves(ObjectiveFit::kRemote),
       "applies only to --problem remote"},
      {{"dual"}, drlr || shared, "can be local only for --problem drlr"},
      {{"dual"},
       !dual_steps || shared || !CanShareRowWeights(job.task()),
       "local has no effect: gda, gt-gda and dream always use the shared dual",
       /*harmless=*/true},
      {{"dual"},
       !plan.method.may_use_newton || !shared,
       "shared has no effect: gdmax-newton and auto find the same model with the local dual",
       /*harmless=*/true},
      {{"eta_x", "mu"},
       !plan.method.searches_at_root,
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
       linear_model && dual_steps && plan.method.gossips,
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

}  // namespace

bool KeyApplies(const JobKey& key, const v1::Job& job) {
  const std::vector<Scope> scopes = ScopesOf(job);
  return std::all_of(scopes.begin(), scopes.end(), [&](const Scope& scope) {
    return scope.applies || std::count(scope.keys.begin(), scope.keys.end(), key.name()) == 0;
  });
}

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

}  // namespace dgdmax
