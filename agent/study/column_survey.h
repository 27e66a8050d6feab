#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "agent/study/columns.h"
#include "agent/study/missing_codes.h"
#include "agent/tables/data_file.h"
#include "agent/tables/text/values.h"

namespace dgdmax {

// Counts that describe a column without showing a cell. They add over agents.
struct ColumnCounts {
  double numbers = 0;
  double words = 0;
  double missing = 0;
  double nothings = 0;
  // Words such as 2024-01-31, and words such as $12 or 70 kg.
  double dates = 0;
  double quantities = 0;
  // Whole numbers at agents where hardly any repeats, and at agents where they rise row by row.
  double distinct_numbers = 0;
  double rising_numbers = 0;
  // Numbers that may be dates: 20240131, the 45322 that a spreadsheet makes of it, or Unix time.
  double date_numbers = 0;
  // Whole numbers at agents where they are long and of one length, as telephone numbers are.
  double long_numbers = 0;
  // The sum of the numbers times kSumScale, which keeps it finite.
  double scaled_sum = 0;

  static constexpr double kSumScale = 0x1p-48;
};

// What one agent finds in a column of its own table.
struct ColumnSurvey {
  ColumnCounts counts;
  int64_t first_word_row = -1;
  CodeWatch codes;
};

// One for each agreed column; empty for one that is no feature.
std::vector<ColumnSurvey> SurveyColumns(const DataFile& file, const AgreedColumns& columns);

std::vector<double> TermsOfSurvey(const std::vector<ColumnSurvey>& surveys);
std::vector<ColumnCounts> CountsOfSurvey(ConstSpan totals);

// About how many different words each of the `chosen` columns has at all agents, so that a column
// of names can be told from one of categories before any is shared. It sends a small bitmap of
// their hashes or, where a neighbour must not be able to test that for a person, only counts.
void EstimateDistinctWords(const DataFile& file, const AgreedColumns& columns,
                           const std::vector<int>& chosen, Agreement& agreement,
                           const Agenda::Meaning& then);

// Such as "id", "patient_id", "CustomerId", or the unnamed index that pandas and R write first.
bool IsNameOfId(const AgreedColumns& columns, int column);
// Such as "phone" and "account_no", which may also be a yes or no, or a count.
bool MayNameSerialNumber(const std::string& name);
bool IsNameOfDate(const std::string& name);

}  // namespace dgdmax
