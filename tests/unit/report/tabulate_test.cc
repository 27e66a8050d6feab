#include "coordinator/report/tables/tabulate.h"

#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>

#include <nlohmann/json.hpp>

#include "coordinator/report/drawers.h"
#include "coordinator/report/report.h"

namespace dgdmax {
namespace {

RunView ViewOf(const std::string& outcome) {
  RunView view = {.status = RunStatus::kConverged, .checks = {v1::Check()}};
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(outcome, &view.outcome.emplace()));
  return view;
}

nlohmann::json ResultJsonOf(const RunView& view) {
  return nlohmann::json::parse(ResultToJson(view));
}

constexpr char kGlm[] = R"(
  inference {
    residual_degrees: 10
    coefficients { term: "age" estimate: 1 std_error: 0.5 }
    coefficients { term: "copy" state: ALIASED }
  })";

TEST(TabulateTest, CoefficientsGetWaldsTestUnderTheNormalLawOrStudents) {
  RunView view = ViewOf(kGlm);
  const auto first = [&](const char* key) {
    return NumberIn(Tabulate(view).Named("coefficients").At(0, key));
  };
  EXPECT_EQ(first("statistic"), 2);
  EXPECT_NEAR(first("p_value"), 0.04550026, 1e-8);
  EXPECT_NEAR(first("conf_high"), 1 + 0.5 * 1.959964, 1e-6);
  view.outcome->mutable_inference()->set_student(true);
  EXPECT_NEAR(first("p_value"), 0.07338803, 1e-8);
  EXPECT_NEAR(first("conf_high"), 1 + 0.5 * 2.228139, 1e-6);
}

TEST(TabulateTest, ATermWithoutAnEstimateIsNamedSoInEveryOutput) {
  const RunView view = ViewOf(kGlm);
  EXPECT_THAT(DrawAsCsv(Tabulate(view).Named("coefficients")), testing::EndsWith("\ncopy,,,,,,\n"));
  EXPECT_THAT(Summarize(view), testing::ContainsRegex("copy +aliased\n"));
  EXPECT_THAT(RenderReport(view), testing::HasSubstr("<td>copy</td><td>aliased</td>"));
  EXPECT_EQ(ResultJsonOf(view)["inference"]["aliased"].dump(), R"(["copy"])");
  EXPECT_EQ(ResultJsonOf(view)["inference"]["separated"].dump(), "[]");
}

TEST(TabulateTest, ARunWithoutAnOutcomeStillNamesTheFilesThatAnEarlierOneLeft) {
  std::vector<std::string> files;
  for (const ResultTable& table : Tabulate({}).tables) {
    EXPECT_TRUE(table.rows.empty());
    if (table.has_file) files.push_back(table.name);
  }
  EXPECT_THAT(files, testing::Contains("coefficients"));
}

TEST(TabulateTest, EachSiteOfSoftmaxHasItsOwnClasses) {
  const RunView view = ViewOf(R"(
    model { schema { loss: LOSS_KIND_SOFTMAX } }
    evaluation {
      overall { rows: 9 }
      sites { name: "north" rows: 4 }
      sites { name: "south" rows: 5 classes { name: "cat" sensitivity: 0.5 } }
    })");
  const nlohmann::json sites = ResultJsonOf(view)["test"]["sites"];
  EXPECT_FALSE(sites[0].contains("classes"));
  EXPECT_EQ(sites[1]["classes"][0]["sensitivity"], 0.5);
  EXPECT_TRUE(sites[1]["classes"][0].at("specificity").is_null());
}

TEST(TabulateTest, AChoiceBeyondTheCandidatesGivesNoTable) {
  const RunView view = ViewOf("cross_validation { folds: 3 chosen: 1 candidates {} }");
  EXPECT_FALSE(ResultJsonOf(view).contains("cross_validation"));
}

TEST(TabulateTest, TheStatusPageShowsNoTable) {
  EXPECT_THAT(RenderStatusPage(ViewOf(kGlm)), testing::Not(testing::HasSubstr("copy")));
}

TEST(TabulateTest, EveryOutputHasTheWholeJobsTimeAndPasses) {
  RunView view = ViewOf("");
  view.total_seconds = 2.5;
  view.total_passes = 28;
  EXPECT_EQ(ResultJsonOf(view)["total_seconds"], 2.5);
  EXPECT_EQ(ResultJsonOf(view)["total_passes"], 28);
  EXPECT_THAT(Summarize(view), testing::HasSubstr("2.50 s and 28 passes"));
  EXPECT_THAT(RenderReport(view), testing::HasSubstr("2.5 s<small>28 passes"));
}

}  // namespace
}  // namespace dgdmax
