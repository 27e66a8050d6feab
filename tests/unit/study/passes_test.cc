// How many passes the set-up takes, and what has left before a site's refusal is known.

#include <gmock/gmock.h>

#include "agent/links/key_agreement.h"
#include "agent/study/site_data.h"
#include "common/job/job.h"
#include "tests/support/agents.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using testing::Contains;
using testing::Not;

std::string RowsOfSite(bool is_table) {
  std::string text = is_table ? "dose,ward,w,who,y\n" : "";
  for (int i = 0; i < 24; ++i) {
    const char* ward = i % 2 == 0 ? "east" : "west";
    text += is_table ? absl::StrCat(i % 7, ",", ward, ",", 1 + i % 5, ",p", i, ",", i % 3 / 2, "\n")
                     : absl::StrCat(i % 2, " 1:", i, " 700:1\n");
  }
  return text;
}

struct SetUpRun {
  absl::Status status;
  int64_t passes = 0;
  // What any agent has announced.
  std::set<Purpose> sent;
};

// The last of three agents has the guard.
SetUpRun RunSetUp(const std::string& keys, bool masked, const SiteGuard& guard = {}) {
  const bool is_table = keys != "format: libsvm";
  v1::Task task = ParseJobFile("{" + keys + "}", "job").value().task();
  task.set_secure_aggregation(masked);
  const Plan plan = Compile(task);
  const TemporaryFolder folder;
  const RowSource source = {folder.Write("rows", RowsOfSite(is_table))};
  SetUpRun run;
  const auto agent = [&](Network& network) -> absl::Status {
    if (masked) RETURN_IF_ERROR(AgreeOnMasks("test", nullptr, network));
    const int64_t before = network.passes();
    ASSIGN_OR_RETURN(DataFile rows, ReadDataFile(source, task.data()));
    const SiteGuard own = network.rank() == 2 ? guard : SiteGuard();
    RETURN_IF_ERROR(LoadSiteData(std::move(rows), {}, plan, own, network).status());
    run.passes = network.passes() - before;
    return absl::OkStatus();
  };
  const auto announce = [&](Purpose purpose) { run.sent.insert(purpose); };
  run.status = RunAgents(NamedTopology("line", 3), agent, /*threads=*/1, std::nullopt, announce);
  for (const Purpose purpose : run.sent)
    EXPECT_TRUE(ReleasesOf(plan, is_table)[static_cast<int>(purpose)]) << FactsOf(purpose).name;
  return run;
}

TEST(SetUp, TakesFewPassesForEachKindOfJob) {
  const std::pair<const char*, int> jobs[] = {
      {"problem: glm", 9},
      {"loss: softmax, holdout: 0.3, row_weight: w, missing: '-9', drop_unlabelled: true", 9},
      {"loss: squared", 9},
      {"columns: dose", 7},
      {"columns: dose, loss: poisson", 6},
      {"standardize: true", 12},
      {"problem: group-dro, group: ward", 12},
      {"format: libsvm", 7}};
  for (const auto& [keys, passes] : jobs) {
    for (const bool masked : {true, false}) {
      const SetUpRun run = RunSetUp(keys, masked);
      EXPECT_OK(run.status) << keys;
      // Without masks, a table's guards take a pass of their own.
      EXPECT_LE(run.passes, passes + (masked ? 0 : 1)) << keys;
    }
  }
}

TEST(SetUp, NoCountOrValueLeavesAnySiteBeforeAGuardRefuses) {
  const auto refuse = [](auto&&...) { return BadInput("refused"); };
  for (const SiteGuard& guard :
       {SiteGuard{.check_use = refuse}, {.check_sites_with_rows = refuse}}) {
    for (const bool masked : {true, false}) {
      SetUpRun run = RunSetUp("problem: glm", masked, guard);
      EXPECT_EQ(run.status, BadInput("refused"));
      if (masked)
        std::erase_if(run.sent, [](Purpose sent) {
          return sent == Purpose::kMaskKeys || sent == Purpose::kHasRows;
        });
      EXPECT_THAT(run.sent,
                  testing::UnorderedElementsAre(Purpose::kReadiness, Purpose::kErrorOrder,
                                                Purpose::kFormat, Purpose::kFirstHeader,
                                                Purpose::kColumnNames, Purpose::kColumnOrder));
    }
  }
}

TEST(SetUp, NoNameLeavesAnySiteBeforeOneRefusesSmallCells) {
  const std::pair<const char*, Purpose> jobs[] = {
      {"loss: softmax, label: who", Purpose::kLabelNames},
      {"categorical: who", Purpose::kCategoryNames},
      {"problem: group-dro, group: who", Purpose::kGroupNames}};
  for (const auto& [keys, names] : jobs) {
    for (const bool masked : {true, false}) {
      const std::string job = absl::StrCat(keys, ", min_cell: 1");
      EXPECT_THAT(RunSetUp(job, masked).sent, Contains(names));
      const SetUpRun run = RunSetUp(job, masked, {.allows_small_cells = false});
      EXPECT_TRUE(IsBadInput(run.status, "single out rows")) << keys;
      EXPECT_THAT(run.sent, Not(Contains(names))) << keys;
    }
  }
}

TEST(SetUp, NoTotalOfTheColumnsOvertakesARefusalOfTheLabels) {
  for (const char* positive : {"p1", "'p1,p2'"}) {
    const std::string job = absl::StrCat("label: who, min_cell: 1, positive: ", positive);
    EXPECT_THAT(RunSetUp(job, /*masked=*/false).sent, Contains(Purpose::kWordSketch));
    const SetUpRun run = RunSetUp(job, /*masked=*/false, {.allows_small_cells = false});
    EXPECT_TRUE(IsBadInput(run.status, "single out rows")) << positive;
    // The sketch follows from the total of the survey.
    EXPECT_THAT(run.sent, Not(Contains(Purpose::kWordSketch))) << positive;
  }
}

}  // namespace
}  // namespace dgdmax
