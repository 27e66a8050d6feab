#include "agent/models/linear/linear_model.h"

#include "common/base/random.h"
#include "common/job/plan.h"
#include "tests/support/agents.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

LinearFit FitOf(v1::ProblemKind kind, v1::LossKind loss, const v1::ProblemOptions& problem) {
  v1::Task task;
  *task.mutable_problem() = problem;
  task.mutable_problem()->set_problem(kind);
  task.mutable_problem()->set_loss(loss);
  task.mutable_data()->set_group("group");
  return *Compile(task).linear();
}

constexpr int kSites = 3;
constexpr int kRowsEach = 300;
constexpr int kFeatures = 4;

// Beyond the logistic loss, the rows have counts.
Dataset RowsOfSite(int rank, v1::LossKind loss) {
  Random random(rank);
  Dataset data{.group_names = {"a", "empty", "b"},
               .total_rows = kSites * kRowsEach,
               .first_row = rank * kRowsEach};
  data.features = kFeatures;
  data.classes = loss == v1::LOSS_KIND_SOFTMAX ? 3 : 0;
  if (loss != v1::LOSS_KIND_LOGISTIC) data.total_count = 1.5 * data.total_rows;
  for (int row = 0; row < kRowsEach; ++row) {
    for (int column = 0; column < kFeatures; ++column) {
      data.columns.push_back(column);
      data.values.push_back(rank + random.Normal());
    }
    data.row_starts.push_back(std::ssize(data.values));
    const auto label = static_cast<double>(random.Below(3));
    data.targets.push_back(loss != v1::LOSS_KIND_LOGISTIC ? label : label == 0 ? 1 : -1);
    if (data.total_count) data.counts.push_back(1 + row % 2);
    data.groups.push_back(row % 5 == 0 ? 0 : 2);
  }
  return data;
}

// Runs `body` at each agent, on every pairing of a loss and an adversary.
void ForEveryModel(const std::function<void(Model&, const Vector& x, Network&)>& body) {
  const std::pair<v1::ProblemKind, v1::LossKind> kinds[] = {
      {v1::PROBLEM_KIND_DRLR, v1::LOSS_KIND_LOGISTIC},
      {v1::PROBLEM_KIND_GROUP_DRO, v1::LOSS_KIND_LOGISTIC},
      {v1::PROBLEM_KIND_AUC, v1::LOSS_KIND_LOGISTIC},
      {v1::PROBLEM_KIND_DRLR, v1::LOSS_KIND_SOFTMAX},
      {v1::PROBLEM_KIND_DRLR, v1::LOSS_KIND_SQUARED},
      {v1::PROBLEM_KIND_GROUP_DRO, v1::LOSS_KIND_POISSON}};
  for (const auto& kind : kinds) {
    for (const bool shared : {false, true}) {
      if (shared && kind.second != v1::LOSS_KIND_LOGISTIC) continue;
      EXPECT_OK(RunAgents(NamedTopology("line", kSites), [&](Network& network) -> absl::Status {
        v1::ProblemOptions problem;
        problem.set_robustness(3);
        LinearFit fit = FitOf(kind.first, kind.second, problem);
        fit.shares_row_weights = shared;
        ASSIGN_OR_RETURN(const auto model,
                         MakeLinearModel(fit, {.centre = !shared},
                                         RowsOfSite(network.rank(), kind.second), network));
        body(*model, Vector::LinSpaced(model->shape().primal, -0.3, 0.4), network);
        return absl::OkStatus();
      }));
    }
  }
}

void ExpectGradientOf(const std::function<double(VectorIn, VectorRef)>& function, const Vector& x) {
  constexpr double kStep = 1e-6;
  Vector gradient(x.size()), unused(x.size());
  function(x, gradient);
  for (Index c = 0; c < x.size(); ++c) {
    const Vector step = kStep * Vector::Unit(x.size(), c);
    const double ahead = function(x + step, unused);
    EXPECT_NEAR((ahead - function(x - step, unused)) / (2 * kStep), gradient[c], 1e-6) << c;
  }
}

TEST(LinearModel, ThePrimalsGradientIsThatOfItsValue) {
  ForEveryModel([](Model& model, const Vector& x, Network& network) {
    ExpectGradientOf(
        [&](VectorIn at, VectorRef gradient) {
          return model.EvaluatePrimal(at, network, gradient).value();
        },
        x);
  });
}

struct HessianCase {
  v1::ProblemKind kind;
  enum { kNamedGroups, kSites, kHiddenSites } groups = kNamedGroups;
  const char* h = "";
  v1::LossKind loss = v1::LOSS_KIND_LOGISTIC;
  v1::Uncertainty uncertainty = v1::UNCERTAINTY_CHI_SQUARE;
  enum { kCommon, kBySite, kKept } intercepts = kCommon;
};

absl::Status ExpectHessianOfGradient(const HessianCase& given, bool intercept, Network& network) {
  constexpr double kStep = 1e-6;
  v1::ProblemOptions problem;
  problem.set_robustness(8);
  problem.set_no_intercept(!intercept);
  problem.set_prox_h(given.h);
  problem.set_uncertainty(given.uncertainty);
  problem.set_tail(0.6);
  problem.set_site_intercepts(intercept && given.intercepts != HessianCase::kCommon);
  Dataset rows = RowsOfSite(network.rank(), given.loss);
  rows.sites_with_rows = kSites;
  if (given.groups == HessianCase::kSites) rows.groups.assign(kRowsEach, network.rank());
  if (given.groups == HessianCase::kHiddenSites) rows.group_names.clear();
  if (given.intercepts == HessianCase::kKept) rows.groups.assign(kRowsEach, 0);
  LinearFit fit = FitOf(given.kind, given.loss, problem);
  fit.keeps_intercepts = intercept && given.intercepts == HessianCase::kKept;
  fit.groups_lie_within_sites = given.groups != HessianCase::kNamedGroups;
  ASSIGN_OR_RETURN(const auto model, MakeLinearModel(fit, {.centre = true}, rows, network));
  SecondOrder& smooth = *model->second_order();
  const Index size = model->shape().primal;
  const Vector x = Vector::LinSpaced(size, -0.3, given.loss == v1::LOSS_KIND_POISSON ? 0.2 : 0.8);
  const auto gradient_at = [&](const Vector& at) {
    Vector gradient(size);
    EXPECT_OK(smooth.OwnTerms(at, network, gradient).status());
    EXPECT_OK(network.Sum(Purpose::kGradient, gradient));
    smooth.AddPenalty(at, gradient);
    return gradient;
  };
  Matrix terms = Matrix::Zero(size, size + smooth.PrepareMatrices());
  EXPECT_LE(terms.cols(), size + (given.groups == HessianCase::kNamedGroups ? 2 : 1));
  gradient_at(x);
  smooth.OwnHessian(x, terms);
  RETURN_IF_ERROR(network.Sum(Purpose::kGradient, terms));
  smooth.CompleteHessian(terms);
  Vector diagonal = terms.diagonal();
  smooth.AddPenaltyCurvature(x, /*convex=*/false, diagonal);
  terms.diagonal() = diagonal;
  for (Index c = 0; c < size; ++c) {
    const Vector step = kStep * Vector::Unit(size, c);
    const Vector ahead = gradient_at(x + step);
    const Vector column = (ahead - gradient_at(x - step)) / (2 * kStep);
    EXPECT_LT((column - terms.col(c)).head(c + 1).norm(), 1e-6 * std::max(1.0, column.norm()))
        << given.kind << " " << given.groups << given.h << ", column " << c;
  }
  return absl::OkStatus();
}

TEST(LinearModel, TheSummedHessianIsThatOfTheSummedGradient) {
  const HessianCase cases[] = {{v1::PROBLEM_KIND_DRLR},
                               {v1::PROBLEM_KIND_AUC},
                               {v1::PROBLEM_KIND_AUC, HessianCase::kNamedGroups, "squared-l2:1"},
                               {v1::PROBLEM_KIND_GROUP_DRO},
                               {v1::PROBLEM_KIND_GROUP_DRO, HessianCase::kNamedGroups, "l2-ball"},
                               {v1::PROBLEM_KIND_GROUP_DRO, HessianCase::kSites},
                               {v1::PROBLEM_KIND_GROUP_DRO, HessianCase::kSites, "l2-ball"},
                               {v1::PROBLEM_KIND_GROUP_DRO, HessianCase::kHiddenSites},
                               {v1::PROBLEM_KIND_DRLR, HessianCase::kNamedGroups, "",
                                v1::LOSS_KIND_SOFTMAX, v1::UNCERTAINTY_CVAR, HessianCase::kBySite},
                               {v1::PROBLEM_KIND_DRLR, HessianCase::kNamedGroups, "",
                                v1::LOSS_KIND_LOGISTIC, v1::UNCERTAINTY_KL},
                               {v1::PROBLEM_KIND_GROUP_DRO, HessianCase::kNamedGroups, "",
                                v1::LOSS_KIND_SQUARED, v1::UNCERTAINTY_KL},
                               {v1::PROBLEM_KIND_GROUP_DRO, HessianCase::kSites, "",
                                v1::LOSS_KIND_POISSON, v1::UNCERTAINTY_CVAR},
                               {v1::PROBLEM_KIND_GROUP_DRO, HessianCase::kHiddenSites, "",
                                v1::LOSS_KIND_SOFTMAX, v1::UNCERTAINTY_KL, HessianCase::kKept}};
  for (const HessianCase& given : cases) {
    for (const bool intercept : {false, true}) {
      EXPECT_OK(RunAgents(NamedTopology("line", kSites),
                          std::bind_front(ExpectHessianOfGradient, given, intercept)));
    }
  }
}

TEST(LinearModel, TheOwnMaximumsGradientIsThatOfItsValueAndOfItsY) {
  ForEveryModel([](Model& model, const Vector& x, Network&) {
    Vector y(model.shape().dual), gradient_y(y.size()), at_best(x.size()), at_y(x.size());
    const Vector shift = Vector::LinSpaced(y.size(), 0.1, 0.2);
    const auto maximum = [&](VectorIn at, VectorRef gradient) {
      return model.Maximize(at, shift, 0, y, gradient).value();
    };
    ExpectGradientOf(maximum, x);
    maximum(x, at_best);
    ASSERT_OK(model.Gradients(x, y, at_y, gradient_y));
    EXPECT_LT((at_y - at_best).norm(), 1e-12);
    Vector moved = y + 1e-3 * (gradient_y - shift);
    if (y.size() > 0) model.h().Apply(1e-3, moved);
    EXPECT_LT((moved - y).norm(), 1e-12);
  });
}

}  // namespace
}  // namespace dgdmax
