#include <gmock/gmock.h>

#include <cmath>

#include "agent/design/column_roles.h"
#include "agent/design/encode.h"
#include "agent/design/reference_levels.h"
#include "agent/design/tally.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using testing::ElementsAre;
using Use = ColumnRoles::Use;

TEST(Roles, TheLabelIsTheLastColumnWithoutAnotherUse) {
  v1::DataOptions options;
  options.add_ignore("ID,elsewhere");
  options.add_categories("2=a|b");
  options.set_row_weight("w");
  const auto roles = AssignRoles({"id", "ward", "x", "ill", "w"}, options);
  ASSERT_OK(roles);
  EXPECT_THAT(roles->uses,
              ElementsAre(Use::kIgnored, Use::kCategorical, Use::kAuto, Use::kLabel, Use::kWeight));
  EXPECT_THAT(roles->categories.at(1), ElementsAre("a", "b"));
  EXPECT_THAT(roles->ignored_elsewhere, ElementsAre("elsewhere"));
}

TEST(Roles, AColumnHasOneUse) {
  v1::DataOptions options;
  options.set_label("y");
  options.add_numeric("y");
  EXPECT_TRUE(IsBadInput(AssignRoles({"x", "y"}, options).status(), "which is the label"));
  EXPECT_TRUE(IsBadInput(AssignRoles({"x", "z"}, options).status(), "is no column's name"));
}

// Its features are dose, ward=a, ward=b and ward=(other).
v1::Schema SchemaOfWards() {
  v1::Schema schema;
  schema.set_format(v1::Schema::CSV);
  schema.set_features(4);
  schema.add_positive("yes");
  schema.add_negative("no");
  const auto add = [&](const char* name, v1::Column::Type type) {
    v1::Column* column = schema.add_columns();
    column->set_name(name);
    column->set_type(type);
    return column;
  };
  add("dose", v1::Column::NUMERIC)->set_mean(7);
  v1::Column* ward = add("ward", v1::Column::CATEGORICAL);
  ward->add_categories("a");
  ward->add_categories("b");
  ward->set_has_other(true);
  add("ill", v1::Column::LABEL);
  return schema;
}

absl::StatusOr<EncodedRows> EncodeText(const std::string& text) {
  const TemporaryFolder folder;
  const v1::Schema schema = SchemaOfWards();
  ASSIGN_OR_RETURN(NewRows rows, ReadNewRows({folder.Write("rows", text)}, {}, schema));
  return EncodeRows(rows.file, schema, rows.sources);
}

TEST(Encoding, FollowsTheSchemaWhateverTheFilesOrder) {
  const auto encoded = EncodeText("ill,Ward,dose\nYES,B,2\nno,z,?\nmaybe,a,0\n");
  ASSERT_OK(encoded);
  EXPECT_THAT(encoded->rows.row_starts, ElementsAre(0, 2, 4, 5));
  EXPECT_THAT(encoded->rows.columns, ElementsAre(0, 2, 0, 3, 1));
  EXPECT_THAT(encoded->rows.values, ElementsAre(2, 1, 7, 1, 1));
  EXPECT_THAT(encoded->rows.targets, ElementsAre(1, -1, testing::IsNan()));
}

TEST(Encoding, NamesTheLineOfAWordAndAMissingColumn) {
  EXPECT_TRUE(IsBadInput(EncodeText("dose,ward\n1,a\nlots,b\n").status(), "rows:3"));
  EXPECT_TRUE(IsBadInput(EncodeText("dose,ill\n1,no\n").status(), "'ward' is missing"));
}

TEST(ReferenceLevels, AreTheFirstUnlessTheJobNamesAnother) {
  v1::Schema schema = SchemaOfWards();
  v1::Task task;
  EXPECT_THAT(ChooseReferenceLevels(task, schema).value(), ElementsAre(1));
  task.mutable_data()->add_reference("ward=B");
  EXPECT_THAT(ChooseReferenceLevels(task, schema).value(), ElementsAre(2));
  task.mutable_data()->set_reference(0, "dose=1");
  EXPECT_TRUE(IsBadInput(ChooseReferenceLevels(task, schema).status(), "no feature with categ"));
}

TEST(Tallies, SpellingsJoinUnderTheMostCommonOne) {
  const auto values = JoinSpellings({{"flu", 1}, {"Flu", 3}, {"cold", 2}});
  ASSERT_EQ(values.size(), 2);
  EXPECT_EQ(absl::StrCat(values[0].name, values[0].count, values[1].name, values[1].count),
            "cold2Flu4");
}

TEST(Tallies, AColumnOfSingleRowsIsRefusedWhereItsValuesWouldBeNamed) {
  Tally people;
  for (int i = 0; i < 11; ++i) people[absl::StrCat("person ", i)] = 1;
  EXPECT_TRUE(IsBadInput(CheckCellsAreLarge("who", people, 1, /*listed=*/false), "single out"));
  EXPECT_OK(CheckCellsAreLarge("who", people, 3, /*listed=*/false));
  EXPECT_TRUE(IsBadInput(CheckCellsAreLarge("who", people, 3, /*listed=*/true), "single out"));
}

TEST(Tallies, ASmallRestTakesTheNextGroupToo) {
  std::vector<TalliedValue> groups = JoinSpellings({{"a", 9}, {"b", 6}, {"c", 1}});
  const TalliedValue rest = TakeSmallGroups(groups, /*other_rows=*/1, /*min_cell=*/5);
  EXPECT_EQ(absl::StrCat(rest.name, " ", rest.count, " ", groups.size()), "b and (other) 8 1");
}

}  // namespace
}  // namespace dgdmax
