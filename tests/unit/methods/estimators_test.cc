#include "agent/methods/baselines/estimators.h"

#include <set>

#include "agent/methods/baselines/row_sampler.h"
#include "agent/models/linear/linear_model.h"
#include "common/base/random.h"
#include "common/job/plan.h"
#include "proto/method_options.pb.h"
#include "tests/support/lone_agent.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

constexpr int kSampledRows = 12;

std::unique_ptr<Model> SmallModel(v1::ProblemKind kind, Network& network) {
  Random random(1);
  Dataset data{.group_names = {"a", "b"}, .total_rows = kSampledRows};
  data.features = 2;
  for (int row = 0; row < kSampledRows; ++row) {
    data.columns.insert(data.columns.end(), {0, 1});
    data.values.insert(data.values.end(), {random.Normal(), 1 + random.Normal()});
    data.row_starts.push_back(std::ssize(data.values));
    data.targets.push_back(row % 3 == 0 ? 1 : -1);
    data.groups.push_back(row % 4 == 0 ? 0 : 1);
  }
  v1::Task task;
  task.mutable_problem()->set_problem(kind);
  LinearFit fit = *Compile(task).linear();
  fit.shares_row_weights = true;
  fit.groups_lie_within_sites = false;
  return MakeLinearModel(fit, {.centre = true}, data, network).value();
}

// The estimate after visiting the points, one a round.
Vector EstimateAfter(const std::vector<Vector>& points, const v1::MethodOptions& options,
                     uint64_t seed, Problem& problem) {
  const auto estimator = MakeEstimator(options, {seed, 0}, problem);
  Vector gradient(points[0].size());
  for (size_t round = 0; round < points.size(); ++round) {
    EXPECT_OK(estimator->Estimate(round, points[round], gradient));
  }
  return gradient;
}

// SPIDER starts exact, so its error at round 1 is that of its increment. SAGA's table is stale by
// round 2.
TEST(Estimators, SpidersIncrementAndSagasEstimateAreUnbiased) {
  constexpr int kSeeds = 1500;
  for (const auto kind :
       {v1::PROBLEM_KIND_DRLR, v1::PROBLEM_KIND_GROUP_DRO, v1::PROBLEM_KIND_AUC}) {
    LoneAgent agent;
    const auto model = SmallModel(kind, agent.network());
    const Index size = model->shape().primal + model->shape().dual;
    for (const auto name : {v1::ESTIMATOR_SPIDER, v1::ESTIMATOR_SAGA}) {
      SCOPED_TRACE(testing::Message() << kind << " " << name);
      std::vector<Vector> points = {Vector::LinSpaced(size, -1, 0.5),
                                    Vector::LinSpaced(size, 0.7, 0.1)};
      if (name == v1::ESTIMATOR_SAGA) points.emplace_back(Vector::LinSpaced(size, 0.2, 0.9));
      v1::MethodOptions options;
      const Vector exact = EstimateAfter(points, options, 0, *model);
      options.set_estimator(name);
      options.set_batch_size(3);
      EXPECT_TRUE(EstimateAfter({points.back()}, options, 0, *model).isApprox(exact, 1e-13));
      Vector errors = Vector::Zero(size), squares = errors;
      for (int seed = 0; seed < kSeeds; ++seed) {
        const Vector error = EstimateAfter(points, options, seed, *model) - exact;
        errors += error;
        squares += error.cwiseAbs2();
      }
      EXPECT_GT(squares.minCoeff() / kSeeds, 1e-6);
      // In standard errors.
      EXPECT_LT(errors.cwiseQuotient(squares.cwiseSqrt()).lpNorm<Eigen::Infinity>(), 4);
    }
  }
}

TEST(RowSampler, DrawsDistinctRowsThatDependOnSeedSiteAndRoundAlone) {
  const auto draw = [](RowSampler sampler, int64_t round) {
    const SomeRows rows = sampler.Draw(round);
    return std::vector(rows.begin(), rows.end());
  };
  RowSampler used({1, 2}, 100, 30);
  used.Draw(3);
  const std::vector<int64_t> rows = draw(RowSampler({1, 2}, 100, 30), 7);
  EXPECT_EQ(std::set(rows.begin(), rows.end()).size(), 30);
  EXPECT_EQ(draw(used, 7), rows);
  EXPECT_NE(draw(used, 8), rows);
  EXPECT_NE(draw(RowSampler({2, 2}, 100, 30), 7), rows);
  EXPECT_NE(draw(RowSampler({1, 3}, 100, 30), 7), rows);
  EXPECT_EQ(RowSampler({1, 3}, 100, 30).CommonUniform(7), used.CommonUniform(7));
}

}  // namespace
}  // namespace dgdmax
