// What the program's output does not show. tests/e2e/data/ covers the rest.

#include "agent/study/site_data.h"

#include <gmock/gmock.h>

#include "agent/tables/data_file.h"
#include "tests/support/agents.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

// Gives each text to an agent of its own.
absl::StatusOr<std::vector<SiteData>> LoadSites(const std::vector<std::string>& texts,
                                                const v1::DataOptions& options = {}) {
  const TemporaryFolder folder;
  v1::Task task;
  *task.mutable_data() = options;
  std::vector<SiteData> sites(texts.size());
  RETURN_IF_ERROR(RunAgents(NamedTopology("line", texts.size()), [&](Network& network) {
    const int id = network.rank();
    const RowSource file = {folder.Write(absl::StrCat("site", id), texts[id])};
    ASSIGN_OR_RETURN(DataFile rows, ReadDataFile(file, options));
    ASSIGN_OR_RETURN(sites[id], LoadSiteData(std::move(rows), {}, Compile(task), {}, network));
    return absl::OkStatus();
  }));
  return sites;
}

TEST(SiteDataTest, EncodesRowsInTheFirstAgentsColumnOrder) {
  v1::DataOptions options;
  options.set_group("c");
  const auto sites = LoadSites({"x,c,y\n2,b,no\n", "y,c,x\nyes,a,?\nno,b,0\nno,a,7\n"}, options);
  ASSERT_OK(sites);
  const Dataset& second = (*sites)[1].train;
  EXPECT_THAT(second.row_starts, ElementsAre(0, 2, 3, 5));
  EXPECT_THAT(second.columns, ElementsAre(0, 1, 2, 0, 1));
  EXPECT_THAT(second.values, ElementsAre(3, 1, 1, 7, 1));
  EXPECT_THAT(second.targets, ElementsAre(1, -1, -1));
  EXPECT_THAT(second.groups, ElementsAre(0, 1, 0));
  EXPECT_THAT(second.group_names, ElementsAre("a", "b"));
  EXPECT_EQ(second.first_row, 1);
  EXPECT_EQ(second.total_rows, 4);
}

TEST(SiteDataTest, ErrorsForTheCoordinatorHoldNoCell) {
  const std::string table = "x,y\n1,0\n2,1\n3,1\n";
  const std::vector<std::vector<std::string>> cases = {
      {table, table + "secret,1\n"},
      {table, table + "4,secret\n"},
      {"x,y\n1,a\n2,b\n", "x,y\n1,a\n2,b\n3,secret\n"},
      {"x,y\n1,secret\n", "x,y\n2,secret\n"},

      {"1 1:1\n", "0 1:secret\n"},
      {"1 1:1\n", "0 1:1\n0 2:1\n0,secret 1:1\n"},
  };
  for (const std::vector<std::string>& texts : cases) {
    const absl::Status status = LoadSites(texts).status();
    EXPECT_TRUE(IsBadInput(status, "secret")) << texts[1];
    EXPECT_THAT(std::string(status.message()), Not(HasSubstr("secret")));
  }
}

TEST(SiteDataTest, NamesOfPeopleReachNoOtherAgent) {
  std::string first = "who,x,y\n";
  std::string second = first;
  for (int i = 0; i < 20; ++i) {
    absl::StrAppend(i % 2 == 0 ? &first : &second, "secret", i, ",", i % 3, ",", i / 10, "\n");
  }
  const auto sites = LoadSites({first, second});
  ASSERT_OK(sites);
  EXPECT_THAT((*sites)[0].summary.DebugString(), Not(HasSubstr("secret")));
  EXPECT_EQ((*sites)[0].schema.features(), 1);
}

TEST(SiteDataTest, FingerprintFollowsTheAgentsOwnRows) {
  const auto before = LoadSites({"x,y\n?,0\n2,1\n", "x,y\n5,0\n"});
  const auto after = LoadSites({"x;y\r\n\r\n?;0\r\n2;1", "x,y\n6,0\n"});
  ASSERT_OK(before);
  ASSERT_OK(after);
  EXPECT_EQ((*before)[0].fingerprint, (*after)[0].fingerprint);
  EXPECT_NE((*before)[1].fingerprint, (*after)[1].fingerprint);
}

}  // namespace
}  // namespace dgdmax
