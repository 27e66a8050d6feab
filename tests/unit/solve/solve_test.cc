#include "dgdmax/solve.h"

#include <gmock/gmock.h>

#include <cmath>
#include <numeric>
#include <stdexcept>
#include <thread>

#include "common/base/number_text.h"
#include "common/base/random.h"
#include "common/files.h"
#include "dgdmax/predict.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using testing::ElementsAre;
using testing::Field;
using testing::HasSubstr;

// One site's rows in each of the forms that Solve takes.
struct SiteRows {
  static constexpr int kFeatures = 3;

  explicit SiteRows(int seed) {
    Random random(seed);
    for (int row = 0; row < 40 + 10 * seed; ++row) {
      labels.push_back(row % 3 == 0 ? 1 : 0);
      absl::StrAppend(&libsvm, labels.back());
      for (int column = 0; column < kFeatures; ++column) {
        dense.push_back(random.Below(3) == 0 ? 0 : random.Normal() + labels.back() * column);
        if (dense.back() == 0) continue;
        values.push_back(dense.back());
        columns.push_back(column);
        absl::StrAppend(&libsvm, " ", column + 1, ":", ShortestText(dense.back()));
      }
      starts.push_back(std::ssize(values));
      libsvm += "\n";
    }
  }

  Arrays Dense(const std::string& name = "") const {
    return {labels, kFeatures, dense, {}, {}, name};
  }
  Arrays Sparse() const { return {labels, kFeatures, values, starts, columns}; }

  std::vector<double> labels, dense, values;
  std::vector<int64_t> starts = {0};
  std::vector<int32_t> columns;
  std::string libsvm;
};

class SolveTest : public testing::Test {
 protected:
  const SiteRows a_{0}, b_{1};
  const std::vector<SiteInput> sites_ = {{a_.Dense("north")}, {b_.Dense("south")}};
  const TemporaryFolder folder_;
};

TEST_F(SolveTest, ArraysPathsAndKeysGiveOneModelOnEitherTransport) {
  const std::string a = folder_.Write("a", a_.libsvm), b = folder_.Write("b", b_.libsvm);
  const std::string out = folder_.path() + "/out";
  const SolveOptions processes = {.program = DGDMAX_PROGRAM};
  const Result by_keys = Solve({{{"data", a}, {"data", b}, {"out", out}}}, {}, processes);
  ASSERT_OK(by_keys.error);
  EXPECT_EQ(by_keys.ending, Ending::kConverged);
  EXPECT_EQ(by_keys.ModelJson(), ReadFile(out + "/model.json", 1 << 20).value());
  EXPECT_EQ(by_keys.ResultJson(), ReadFile(out + "/result.json", 1 << 20).value());
  for (const std::vector<SiteInput>& sites :
       {sites_, {{a}, {b}}, {{a_.Sparse()}, {b_.Sparse()}}, {{a}, {b_.Sparse()}}}) {
    EXPECT_EQ(Solve({}, sites).ModelJson(), by_keys.ModelJson());
    EXPECT_EQ(Solve({}, sites, processes).ModelJson(), by_keys.ModelJson());
  }
}

TEST_F(SolveTest, TheResultHoldsTheModelTheScoresAndTheGroups) {
  const Result result = Solve({.keys = {{"problem", "group-dro"}},
                               .file = folder_.Write("job.yaml", "{problem: auc, tol: 1e-9}")},
                              {{a_.Dense("north"), b_.Dense()}, {b_.Dense("south"), a_.Sparse()}});
  ASSERT_TRUE(result.solution && result.test) << result.error;
  EXPECT_LE(result.trace.back().stationarity, 1e-9);
  EXPECT_THAT(result.groups,
              ElementsAre(Field(&GroupWeight::name, "north"), Field(&GroupWeight::rows, 50)));
  EXPECT_NEAR(result.groups[0].weight + result.groups[1].weight, 1, 1e-12);
  double loss = 0;
  for (size_t row = 0; row < a_.labels.size(); ++row) {
    double score = result.solution->intercept;
    for (int c = 0; c < 3; ++c) score += result.solution->weights[c] * a_.dense[3 * row + c];
    loss += std::log1p(std::exp(a_.labels[row] > 0 ? -score : score)) / 40;
  }
  EXPECT_NEAR(result.groups[0].loss, loss, 1e-12);
  EXPECT_NEAR(result.site_scores.at(1).log_loss, loss, 1e-12);
  EXPECT_EQ(result.test->rows, 90);
  EXPECT_THAT(result.Summary(), HasSubstr("worst site"));
}

TEST_F(SolveTest, TheCallbackSeesEveryCheckAndStopsARunThatThenResumes) {
  const Job job = {{{"out", folder_.path()}, {"resume", "true"}, {"check_every", "2"}}};
  std::vector<int64_t> rounds;
  const auto until_round_4 = [&, caller = std::this_thread::get_id()](const Progress& at) {
    EXPECT_EQ(std::this_thread::get_id(), caller);
    rounds.push_back(at.round);
    return at.round < 4;
  };
  const Result stopped = Solve(job, sites_, {.on_progress = until_round_4});
  EXPECT_THAT(rounds, ElementsAre(0, 2, 4));
  EXPECT_EQ(stopped.ending, Ending::kInterrupted);
  EXPECT_EQ(stopped.ModelJson(), Solve({{{"max_rounds", "4"}}}, sites_).ModelJson());
  EXPECT_EQ(Solve(job, sites_).ModelJson(), Solve({{{"check_every", "2"}}}, sites_).ModelJson());
  EXPECT_TRUE(IsBadInput(Solve(job, {{b_.Dense()}, {a_.Dense()}}).error, "data has changed"));
}

TEST_F(SolveTest, AnExceptionFromTheCallbackLeavesSolve) {
  const SolveOptions options = {
      .on_progress = [](const Progress&) -> bool { throw std::domain_error("no"); }};
  EXPECT_THROW(Solve({}, sites_, options), std::domain_error);
}

TEST_F(SolveTest, EachWayOfEndingHasItsName) {
  const auto ending = [&](const Job& job, const SolveOptions& options = {}) {
    return std::string(EndingName(
        Solve(job, job.keys.size() > 1 ? std::vector<SiteInput>() : sites_, options).ending));
  };
  EXPECT_EQ(ending({{{"max_rounds", "1"}}}), "round_limit");
  EXPECT_EQ(ending({{{"dry_run", "yes"}}}), "dry_run");
  EXPECT_EQ(ending({}, {.should_stop = [] { return true; }}), "interrupted");
  EXPECT_EQ(ending({{{"problem", "quadratic"}, {"eta_x", "1e30"}}}), "diverged");
  EXPECT_EQ(ending({}, {.program = folder_.path() + "/absent"}), "failed");
}

TEST_F(SolveTest, ARunCanBeAbandonedBetweenTwoChecks) {
  bool checked = false;
  const Result result =
      Solve({{{"tol", "0"}, {"max_rounds", "1000000000"}, {"check_every", "1000000000"}}}, sites_,
            {.on_progress = [&](const Progress&) { return checked = true; },
             .should_abandon = [&] { return checked; }});
  EXPECT_EQ(result.ending, Ending::kInterrupted);
  EXPECT_FALSE(result.solution.has_value());
}

TEST_F(SolveTest, AFittedModelScoresArraysByItsWeights) {
  const Result result = Solve({}, sites_);
  const FittedModel model = FittedModel::FromJson(result.ModelJson()).value();
  Arrays rows = a_.Dense();
  rows.labels = {};
  const Predictions found = model.Predict(rows).value();
  const std::vector<double>& weights = result.solution->weights;
  EXPECT_NEAR(found.scores[0],
              std::inner_product(weights.begin(), weights.end(), a_.dense.begin(),
                                 result.solution->intercept),
              1e-12);
  EXPECT_EQ(found.values.size(), 2 * a_.labels.size());
  const SiteInput unlabelled_test = {.data = a_.Dense(), .test = rows, .is_pooled = true};
  EXPECT_TRUE(IsBadInput(Solve({}, {unlabelled_test}).error, "test rows take labels"));
  rows.features = 1;
  EXPECT_TRUE(IsBadInput(model.Predict(rows).status(), "the model has 3"));
  EXPECT_TRUE(
      IsBadInput(Solve({}, {{.data = rows, .is_pooled = true}}).error, "labels or side_columns"));
}

TEST_F(SolveTest, ABadFrameIsRefusedWithItsColumn) {
  const std::vector<double> numbers = {1, 2, 3};
  const std::vector<int32_t> codes = {0, 1, 0};
  const auto error = [&](const TextCells& words) {
    return Solve({}, {{Frame{{{"x", numbers}, {"y", words}}, "north"}}}).error;
  };
  EXPECT_TRUE(error({codes, {"no", "yes"}}).ok());
  EXPECT_TRUE(IsBadInput(error({codes, {"no"}}), "north: column 'y': the code 1 has no name"));
  EXPECT_TRUE(IsBadInput(error({codes, {"no", "\xff"}}), "is not UTF-8"));
  EXPECT_TRUE(IsBadInput(error({std::span(codes).first(2), {"no", "yes"}}), "'y' has 2 rows"));
}

TEST_F(SolveTest, ABadJobIsRefusedByName) {
  const auto error = [&](const char* key, const char* value) {
    return Solve({{{key, value}}}, sites_).error;
  };
  EXPECT_TRUE(IsBadInput(error("robustnes", "1"), "did you mean robustness?"));
  EXPECT_TRUE(IsBadInput(error("robustness", "-1"), "robustness is '-1', but must be at least 0"));
  EXPECT_TRUE(IsBadInput(error("agents", "3"), "2 sites are given"));
  EXPECT_TRUE(IsBadInput(error("data", "x"), "contradict the sites"));
  EXPECT_TRUE(IsBadInput(error("problem", "quadratic"), "only a linear model takes arrays"));
  EXPECT_TRUE(IsBadInput(error("transport", "grpc"), "needs SolveOptions::program"));
  EXPECT_TRUE(IsBadInput(Solve({{{"tol", "1"}, {"tol", "2"}}}).error, "duplicate key tol"));
}

TEST_F(SolveTest, BadArraysAreRefusedWithTheSiteAndTheRow) {
  const auto error = [&](const std::function<void(SiteRows&)>& damage, bool sparse) {
    SiteRows rows = b_;
    damage(rows);
    return Solve({}, {{a_.Dense()}, {sparse ? rows.Sparse() : rows.Dense("south")}}).error;
  };
  EXPECT_TRUE(IsBadInput(error([](SiteRows& r) { r.dense[7] = NAN; }, false),
                         "south:3: column 1 is not finite"));
  EXPECT_TRUE(IsBadInput(error([](SiteRows& r) { r.dense.pop_back(); }, false), "need 150 values"));
  EXPECT_TRUE(IsBadInput(error([](SiteRows& r) { r.labels[4] = NAN; }, false),
                         "south:5: the row's label is missing"));
  EXPECT_TRUE(
      IsBadInput(error([](SiteRows& r) { r.columns[0] = 3; }, true), "columns must ascend"));
  EXPECT_TRUE(
      IsBadInput(error([](SiteRows& r) { r.columns[0] = -1; }, true), "columns must ascend"));
  EXPECT_TRUE(IsBadInput(error([](SiteRows& r) { r.starts[1] = 999; }, true), "row_starts must"));
  EXPECT_TRUE(IsBadInput(error([](SiteRows& r) { r.columns.pop_back(); }, true), "columns for"));
  Arrays wider = b_.Sparse();
  wider.features = 4;
  EXPECT_TRUE(IsBadInput(Solve({}, {{a_.Dense()}, {wider}}).error, "4 features"));
}

}  // namespace
}  // namespace dgdmax
