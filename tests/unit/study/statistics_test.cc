// The set-up's statistics, added up by hand.

#include <gmock/gmock.h>

#include "agent/study/column_survey.h"
#include "agent/study/missing_codes.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

std::vector<double> TotalOf(std::vector<double> first, const std::vector<double>& second) {
  std::ranges::transform(first, second, first.begin(), std::plus());
  return first;
}

std::vector<double> SurveyOfText(const std::string& text) {
  using Use = ColumnRoles::Use;
  const TemporaryFolder folder;
  const DataFile file = ReadDataFile({folder.Write("rows", text)}, {}).value();
  const AgreedColumns columns = {
      file.table.names, {.uses = {Use::kAuto, Use::kAuto, Use::kLabel}}, {0, 1, 2}};
  return TermsOfSurvey(SurveyColumns(file, columns));
}

TEST(Survey, CountsEachKindOfCellAndNoLabel) {
  const std::vector<ColumnCounts> all =
      CountsOfSurvey(TotalOf(SurveyOfText("dose,day,y\n2,2024-01-31,1\n?,never,0\n"),
                             SurveyOfText("dose,day,y\n5,2024-02-01,1\n")));
  ASSERT_EQ(all.size(), 3);
  EXPECT_EQ(absl::StrCat(all[0].numbers, " ", all[0].missing, " ", all[0].words), "2 1 0");
  EXPECT_EQ(all[0].scaled_sum / ColumnCounts::kSumScale, 7);
  EXPECT_EQ(absl::StrCat(all[1].words, " ", all[1].dates), "3 2");
  EXPECT_EQ(all[2].numbers, 0);
}

std::vector<CodeWatch> Watch(std::initializer_list<double> numbers) {
  CodeWatch column;
  for (const double number : numbers) column.Add(number);
  return {CodeWatch(), column};
}

TEST(FarCodes, OneSitesCodeMayBeNearAnothersNumbers) {
  const auto coded = Watch({40, 999, 61});
  for (const auto& [other, is_near] : {std::pair(Watch({52, 70}), 0), {Watch({52, 850}), 1}}) {
    const auto codes = FarCodesOf(TotalOf(TermsOfFarCodes(coded), TermsOfFarCodes(other)), other);
    ASSERT_EQ(codes.size(), 1);
    EXPECT_EQ(codes[0].column, 1);
    EXPECT_EQ(codes[0].is_near, is_near);
  }
  const auto plain = Watch({40, 99, 61});
  EXPECT_TRUE(FarCodesOf(TermsOfFarCodes(plain), plain).empty());
}

}  // namespace
}  // namespace dgdmax
