#include <gmock/gmock.h>

#include <cmath>

#include "agent/tables/data_file.h"
#include "agent/tables/in_memory.h"
#include "agent/tables/missing_values.h"
#include "agent/tables/shard_file.h"
#include "agent/tables/text/values.h"
#include "proto/data_options.pb.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using testing::ElementsAre;

absl::StatusOr<DataFile> ReadText(const std::string& text) {
  const TemporaryFolder folder;
  return ReadDataFile({folder.Write("rows", text)}, {});
}

std::vector<std::string> CellsOf(const Table& table) {
  std::vector<std::string> all;
  std::vector<std::string_view> cells;
  for (int64_t row = 0; row < std::ssize(table.starts); ++row) {
    table.GetRow(row, cells);
    all.insert(all.end(), cells.begin(), cells.end());
  }
  return all;
}

TEST(Readers, DialectsOfOneTableGiveTheSameCells) {
  for (const char* text : {"dose,town,ill\n1.5,Bern,yes\n2.25,Köln,no\n",
                           "\xef\xbb\xbf"
                           "dose;town;ill\r\n1,5;Bern;yes\r\n2,25;\"Köln\";no",
                           "dose\ttown\till\n1.5\t Bern \tyes\n\n2.25\tK\xf6ln\tno\n",
                           "@relation r\n@attribute dose numeric\n@attribute town {Bern,Köln}\n"
                           "@attribute ill {yes,no}\n@data\n1.5,Bern,yes\n2.25,Köln,no\n"}) {
    const auto file = ReadText(text);
    ASSERT_OK(file);
    EXPECT_THAT(file->table.names, ElementsAre("dose", "town", "ill")) << text;
    EXPECT_THAT(CellsOf(file->table), ElementsAre("1.5", "Bern", "yes", "2.25", "Köln", "no"));
  }
}

TEST(Readers, ARowKnowsTheLineThatItStartsOn) {
  const auto file = ReadText("note,y\n\"two\nlines\",1\n\nplain,0\n");
  ASSERT_OK(file);
  EXPECT_THAT(file->lines, ElementsAre(2, 5));
  EXPECT_TRUE(IsBadInput(ReadText("a,y\n1,0\n2,1\n3,1\n4,0,9\n5,1\n").status(), "rows:5"));
}

TEST(Readers, LibsvmKeepsItsIndicesAndLabels) {
  const auto file = ReadText("+1 1:0.5 4:2 # a note\n-1\n+1 2:-3\n");
  ASSERT_OK(file);
  EXPECT_FALSE(file->is_table);
  EXPECT_THAT(file->sparse.starts, ElementsAre(0, 2, 2, 3));
  EXPECT_THAT(file->sparse.indices, ElementsAre(1, 4, 2));
  EXPECT_THAT(file->sparse.values, ElementsAre(0.5, 2, -3));
  EXPECT_THAT(file->labels.codes, ElementsAre(0, 1, 0));
  EXPECT_TRUE(IsBadInput(ReadText("1 1:1\n0 2:x\n").status(), "rows:2"));
}

TEST(Readers, RowsInMemoryCountAsAFileOfThem) {
  const double doses[] = {1.5, NAN};
  const int32_t codes[] = {1, 0};
  const auto frame =
      ReadFrame({{{"dose", ConstSpan(doses)}, {"ill", TextCells{codes, {"no", "yes"}}}}}, "frame");
  ASSERT_OK(frame);
  EXPECT_EQ(HashRows(*frame), HashRows(ReadText("dose,ill\n1.5,yes\n,no\n").value()));

  const double labels[] = {1, 0}, values[] = {0, 2, 3, 0};
  const auto arrays = ReadArrays({labels, 2, values}, "arrays");
  ASSERT_OK(arrays);
  EXPECT_THAT(arrays->sparse.indices, ElementsAre(2, 1));
  EXPECT_THAT(arrays->sparse.values, ElementsAre(2, 3));
  EXPECT_TRUE(IsBadInput(ReadArrays({labels, 3, values}, "arrays").status(), "need 6 values"));
}

TEST(ColumnIndex, SplitsAtTheFirstEqualsSignThatFollowsAColumn) {
  const ColumnIndex index({"Age", "a=b"});
  const auto split = [&](const char* text, bool only_names = false) {
    const ColumnValue found = index.Split(text, only_names);
    return absl::StrCat(found.column, " ", found.value);
  };
  EXPECT_EQ(split("age=<=5"), "0 <=5");
  EXPECT_EQ(split("a=b=c"), "1 c");
  EXPECT_EQ(split("2=x"), "1 x");
  EXPECT_EQ(split("2=x", /*only_names=*/true), "-1 2=x");
}

TEST(MissingValues, ARuleForOneColumnEmptiesOnlyItsCells) {
  DataFile file = ReadText("age,dose\n99,99\n99.0,-9\n").value();
  v1::DataOptions options;
  options.add_missing("age=99");
  options.add_missing("-9");
  const auto rules = ReadMissingRules(options, file.table.names);
  EXPECT_THAT(ApplyMissingRules(rules, {0, 1}, file.table), ElementsAre(2, 1));
  EXPECT_THAT(CellsOf(file.table), ElementsAre("", "99", "", "-9"));
}

}  // namespace
}  // namespace dgdmax
