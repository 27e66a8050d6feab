#include "coordinator/report/drawers.h"

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

namespace dgdmax {
namespace {

using testing::HasSubstr;
using testing::Not;

ResultTable Towns() {
  ResultTable table = {.member = "/census/towns", .summary = {"Towns"}, .page = {"Towns"}};
  const auto add = [&](const char* name, int64_t people, Cell share) {
    table.NewRow()
        .Add({"name", ""}, name)
        .Add({"people", "inhabitants"}, people)
        .Add({"share/mean", "share"}, std::move(share))
        .Add({"code"}, people % 7)
        .Add({"", "size"}, people > 100 ? "big" : "small");
  };
  add("Łódź", 700, 0.25);
  add("=1+1", 8, NAN);
  add("<b>,\x1b", 90, Cell());
  return table;
}

std::string JsonOf(const ResultTable& table) {
  auto json = nlohmann::ordered_json::object();
  DrawInJson(table, json);
  return json.dump();
}

TEST(DrawersTest, TheSummaryAlignsTheColumnsForPeople) {
  EXPECT_EQ(DrawForSummary(Towns()),
            "Towns:\n"
            "            inhabitants   share   size\n"
            "  Łódź              700  0.2500    big\n"
            "  =1+1                8       -  small\n"
            "  <b>,\\x1b           90          small\n");
}

TEST(DrawersTest, CsvHasTheColumnsForProgramsAndRunsNoFormula) {
  EXPECT_EQ(DrawAsCsv(Towns()),
            "name,people,share/mean,code\nŁódź,700,0.25,0\n'=1+1,8,,1\n\"<b>,\x1b\",90,,6\n");
}

TEST(DrawersTest, JsonTellsAnUnknownNumberFromACellThatDoesNotApply) {
  EXPECT_EQ(JsonOf(Towns()),
            R"({"census":{"towns":[{"name":"Łódź","people":700,"share":{"mean":0.25},"code":0},)"
            R"({"name":"=1+1","people":8,"share":{"mean":null},"code":1},)"
            R"({"name":"<b>,\u001b","people":90,"code":6}]}})");
}

TEST(DrawersTest, JsonTakesEachShape) {
  ResultTable table = {.member = "/m", .shape = JsonShape::kWords};
  EXPECT_EQ(JsonOf(table), R"({"m":[]})");
  table.NewRow().Add({"name"}, "a/~b").Add({"value"}, 1.5);
  EXPECT_EQ(JsonOf(table), R"({"m":["a/~b"]})");
  table.shape = JsonShape::kRecord;
  EXPECT_EQ(JsonOf(table), R"({"m":{"name":"a/~b","value":1.5}})");
  table.shape = JsonShape::kByName;
  EXPECT_EQ(JsonOf(table), R"({"m":{"a/~b":1.5}})");
  table.Add({"error"}, 0.5);
  EXPECT_EQ(JsonOf(table), R"({"m":{"a/~b":{"value":1.5,"error":0.5}}})");
}

TEST(DrawersTest, ThePageKeepsTextAsText) {
  ResultTable table = Towns();
  table.page = {"<i>", "<u>"};
  const std::string html = DrawForPage(table);
  EXPECT_THAT(html, HasSubstr("<td>&lt;b&gt;,\\x1b</td>"));
  for (const char* tag : {"<b>", "<i>", "<u>"}) EXPECT_THAT(html, Not(HasSubstr(tag)));
}

TEST(DrawersTest, PeopleSeeTheTopOfARankingAndProgramsSeeAll) {
  ResultTable table = Towns();
  table.ranking = {1, 0, 2};
  table.pictures = {"first", "second", "third"};
  table.summary.most_rows = table.page.most_rows = 2;
  EXPECT_THAT(DrawForSummary(table), testing::ContainsRegex("90 +small\n.* 700 .*big\n$"));
  EXPECT_THAT(DrawForPage(table), testing::ContainsRegex("90.*third.*700.*first.*first 2 of 3"));
  EXPECT_THAT(DrawForPage(table), Not(HasSubstr("second")));
  EXPECT_EQ(JsonOf(table), JsonOf(Towns()));
}

TEST(DrawersTest, TheSummaryCountsTheRowsThatItLeavesOut) {
  ResultTable table = Towns();
  table.summary = {"Towns", "A note.", 2};
  EXPECT_THAT(DrawForSummary(table), testing::EndsWith("big\n  and 2 more\nA note.\n"));
}

TEST(DrawersTest, ATableAppearsOnlyWhereItHasAPlaceAndRows) {
  ResultTable placeless = {.columns = Towns().columns, .rows = Towns().rows};
  ResultTable empty = Towns();
  empty.rows.clear();
  for (const ResultTable& table : {placeless, empty}) {
    EXPECT_EQ(DrawForSummary(table) + DrawForPage(table), "");
    EXPECT_EQ(JsonOf(table), "{}");
  }
}

}  // namespace
}  // namespace dgdmax
