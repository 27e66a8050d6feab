#include "agent/study/column_survey.h"

#include <xxhash.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

#include "absl/strings/ascii.h"
#include "agent/tables/text/encoding.h"
#include "common/memory_budget.h"

namespace dgdmax {
namespace {

constexpr double ColumnCounts::*kCountFields[] = {
    &ColumnCounts::numbers,          &ColumnCounts::words,          &ColumnCounts::missing,
    &ColumnCounts::nothings,         &ColumnCounts::dates,          &ColumnCounts::quantities,
    &ColumnCounts::distinct_numbers, &ColumnCounts::rising_numbers, &ColumnCounts::date_numbers,
    &ColumnCounts::long_numbers,     &ColumnCounts::scaled_sum};

// The cell's start with each run of digits as its length, and each month's name as M.
std::string ShapeOf(std::string_view cell) {
  constexpr std::string_view kMonths = " jan feb mar apr may jun jul aug sep oct nov dec ";
  std::string shape;
  while (!cell.empty() && shape.size() < 8) {
    const auto same_kind = absl::ascii_isdigit(cell[0]) ? absl::ascii_isdigit : absl::ascii_isalpha;
    const size_t run = std::ranges::find_if_not(cell, same_kind) - cell.begin();
    if (run == 0) {
      shape += cell[0];
    } else if (absl::ascii_isdigit(cell[0])) {
      shape += run <= 2 ? '2' : (run == 4 ? '4' : '9');
    } else {
      const std::string start = " " + absl::AsciiStrToLower(std::string(cell.substr(0, 3))) + " ";
      shape += run >= 3 && kMonths.find(start) != kMonths.npos ? 'M' : 'w';
    }
    cell.remove_prefix(std::max<size_t>(run, 1));
  }
  return shape;
}

bool LooksLikeDate(std::string_view cell) {
  constexpr std::string_view kShapes[] = {"4-2-2", "4/2/2", "4.2.2", "2/2/4", "2/2/2", "2.2.4",
                                          "2.2.2", "2-2-4", "2 M 4", "2-M-4", "2-M-2", "2. M 4",
                                          "M 2 4", "2M4",   "2:2",   "M 2, 4"};
  const std::string shape = ShapeOf(cell);
  return std::ranges::any_of(kShapes, [&](auto start) { return shape.starts_with(start); });
}

bool MayBeDate(double number) {
  constexpr double kSerialOf2000 = 36526;
  constexpr double kSerialOf2035 = 49310;
  // From 1995 to 2039, in seconds or a thousandth of the unit before.
  for (double unit = 1; unit <= 1e9 && number >= 8e8 * unit; unit *= 1000) {
    if (number <= 2.2e9 * unit) return true;
  }
  if (number != std::floor(number)) return false;
  if (number >= kSerialOf2000 && number <= kSerialOf2035) return true;
  return number >= 19000101 && number <= 20991231 && std::fmod(number, 10000) <= 1231 &&
         std::fmod(number, 100) <= 31;
}

// Counts the cells that are one number, with a currency sign before it or a unit after it. A unit
// follows different numbers, which the words of 0_no and 1_yes do not, and a column has few units,
// unlike one of addresses or of codes such as 1000-AQZ.
class QuantityCounter {
 public:
  void Add(std::string_view cell) {
    const bool currency =
        std::ranges::any_of(std::array{"$", "-$", "€", "£", "¥"},
                            [&](const char* sign) { return cell.starts_with(sign); });
    const size_t begin = cell.find_first_of("0123456789");
    if (begin == cell.npos || (!currency && begin > (cell[0] == '-' ? 1 : 0))) return;
    const size_t end = std::min(cell.find_first_not_of("0123456789., ", begin), cell.size());
    const std::string_view rest = cell.substr(end);
    if (std::ranges::any_of(rest, absl::ascii_isdigit)) return;
    if (currency) {
      ++prices_;
    } else if (units_.size() <= kMostUnits && MayBeUnit(rest)) {
      Unit& unit = units_.emplace(rest, Unit{cell}).first->second;
      unit.varies = unit.varies || cell != unit.first_cell;
      ++unit.cells;
    }
  }

  double count() const {
    double count = prices_;
    for (const auto& [name, unit] : units_) {
      if (unit.varies && units_.size() <= kMostUnits) count += unit.cells;
    }
    return count;
  }

 private:
  static constexpr size_t kMostUnits = 8;
  struct Unit {
    std::string_view first_cell;
    double cells = 0;
    bool varies = false;
  };

  static bool MayBeUnit(std::string_view text) {
    const bool like_a_street = text.find(' ') != text.npos && absl::ascii_isupper(text[0]);
    return !like_a_street && !text.starts_with('-') && !text.starts_with('_');
  }

  double prices_ = 0;
  std::map<std::string_view, Unit> units_;
};

// Splits "patient_id" and "PatientID" into lower-case words.
std::vector<std::string> WordsOfName(const std::string& name) {
  std::vector<std::string> words(1);
  for (size_t i = 0; i < name.size(); ++i) {
    const bool hump = i > 0 && absl::ascii_isupper(name[i]) && absl::ascii_islower(name[i - 1]);
    const bool gap = absl::ascii_ispunct(name[i]) || name[i] == ' ';
    if ((hump || gap) && !words.back().empty()) words.emplace_back();
    if (!gap) words.back() += absl::ascii_tolower(name[i]);
  }
  return words;
}

class ColumnSurveyor {
 public:
  explicit ColumnSurveyor(bool named_as_id) : named_as_id_(named_as_id) {}

  void Add(std::string_view cell, int64_t row, const CellReader& reader) {
    ColumnCounts& counts = survey_.counts;
    double number = 0;
    switch (reader.Read(cell, &number)) {
      case CellReader::Kind::kNumber:
        zero_padded_ = zero_padded_ || (cell.size() > 4 && cell[0] == '0' && cell[1] != '.');
        return AddNumber(number);
      case CellReader::Kind::kMissing:
        ++counts.missing;
        return;
      case CellReader::Kind::kNothing:
        ++counts.nothings;
        return;
      case CellReader::Kind::kWord:
        if (counts.words++ == 0) survey_.first_word_row = row;
        if (std::ranges::none_of(cell, absl::ascii_isdigit)) return;
        if (LooksLikeDate(cell)) {
          ++counts.dates;
        } else {
          quantities_.Add(cell);
        }
    }
  }

  ColumnSurvey Finish() {
    ColumnCounts& counts = survey_.counts;
    std::ranges::sort(ids_);
    const size_t repeats = ids_.end() - std::unique(ids_.begin(), ids_.end());
    if (named_as_id_ && whole_ && 10 * repeats <= ids_.size()) {
      counts.distinct_numbers = counts.numbers;
    }
    if (whole_ && rising_) counts.rising_numbers = counts.numbers;
    const bool is_long = least_ >= 1e7 && most_ < 10 * least_ && 2 * round_ <= counts.numbers;
    if (whole_ && (is_long || zero_padded_)) counts.long_numbers = counts.numbers;
    counts.quantities = quantities_.count();
    return survey_;
  }

 private:
  void AddNumber(double number) {
    ++survey_.counts.numbers;
    survey_.counts.scaled_sum += number * ColumnCounts::kSumScale;
    if (MayBeDate(number)) ++survey_.counts.date_numbers;
    whole_ = whole_ && number == std::floor(number);
    rising_ = rising_ && number > last_;
    last_ = number;
    least_ = std::min(least_, number);
    most_ = std::max(most_, number);
    if (least_ >= 1e7 && std::fmod(number, 1000) == 0) ++round_;
    survey_.codes.Add(number);
    if (named_as_id_) ids_.push_back(number);
  }

  ColumnSurvey survey_;
  bool named_as_id_;
  bool whole_ = true;
  bool rising_ = true;
  bool zero_padded_ = false;
  double last_ = -HUGE_VAL;
  double least_ = HUGE_VAL;
  double most_ = -HUGE_VAL;
  // Large amounts are mostly whole thousands.
  double round_ = 0;
  QuantityCounter quantities_;
  std::vector<double> ids_;
};

void ForEachWord(const DataFile& file, const AgreedColumns& columns, const std::vector<int>& chosen,
                 absl::FunctionRef<void(size_t i, uint64_t hash)> visit) {
  std::vector<std::string_view> cells;
  for (int64_t row = 0; row < file.rows() && !chosen.empty(); ++row) {
    file.table.GetRow(row, cells);
    for (size_t i = 0; i < chosen.size(); ++i) {
      const std::string_view cell = cells[columns.sources[chosen[i]]];
      if (double number = 0; columns.reader.Read(cell, &number) != CellReader::Kind::kWord)
        continue;
      const std::string key = FoldName(cell);
      visit(i, XXH3_64bits(key.data(), key.size()));
    }
  }
}

enum WordSum { kAllWords, kSingleWords, kDifferentWords, kWordSums };

std::vector<double> TermsOfWords(const DataFile& file, const AgreedColumns& columns,
                                 const std::vector<int>& chosen) {
  std::vector<std::unordered_map<uint64_t, int64_t>> counts(chosen.size());
  ForEachWord(file, columns, chosen, [&](size_t i, uint64_t hash) { ++counts[i][hash]; });
  std::vector<double> sums(kWordSums * chosen.size());
  for (size_t i = 0; i < chosen.size(); ++i) {
    for (const auto& [hash, rows] : counts[i]) {
      sums[kWordSums * i + kAllWords] += static_cast<double>(rows);
      sums[kWordSums * i + kSingleWords] += rows == 1 ? 1 : 0;
      ++sums[kWordSums * i + kDifferentWords];
    }
  }
  return sums;
}

// A site's mean number of different words, unless most words are the only ones of their kind at
// their site. Few such words may be the same ones at many sites.
std::vector<double> WordsOfTotals(ConstSpan totals, int agents) {
  std::vector<double> estimates;
  for (; !totals.empty(); totals = totals.subspan(kWordSums)) {
    estimates.push_back(2 * totals[kSingleWords] > totals[kAllWords]
                            ? totals[kSingleWords]
                            : std::ceil(totals[kDifferentWords] / agents));
  }
  return estimates;
}

constexpr size_t kSketchBits = 8192;

v1::Survey SketchWords(const DataFile& file, const AgreedColumns& columns,
                       const std::vector<int>& chosen) {
  v1::Survey survey;
  for (size_t i = 0; i < chosen.size(); ++i) survey.add_sketches()->resize(kSketchBits / 8);
  ForEachWord(file, columns, chosen, [&](int i, uint64_t hash) {
    (*survey.mutable_sketches(i))[hash % kSketchBits / 8] |= static_cast<char>(1 << (hash % 8));
  });
  return survey;
}

// Linear counting (Whang, Vander-Zanden and Taylor).
std::vector<double> WordsOfSketches(const v1::Survey& all) {
  std::vector<double> estimates;
  for (const std::string& sketch : all.sketches()) {
    double clear = kSketchBits;
    for (const unsigned char byte : sketch) clear -= std::popcount(byte);
    estimates.push_back(std::round(-std::log(std::max(clear, 1.0) / kSketchBits) * kSketchBits));
  }
  return estimates;
}

}  // namespace

std::vector<ColumnSurvey> SurveyColumns(const DataFile& file, const AgreedColumns& columns) {
  std::vector<ColumnSurveyor> surveyors;
  std::vector<int> features;
  for (int j = 0; j < std::ssize(columns.names); ++j) {
    surveyors.emplace_back(IsNameOfId(columns, j));
    const ColumnRoles::Use use = columns.roles.uses[j];
    if (use == ColumnRoles::Use::kIgnored || use == ColumnRoles::Use::kLabel) continue;
    if (!columns.roles.IsWeightOrOffset(j)) features.push_back(j);
  }
  std::vector<std::string_view> cells;
  for (int64_t row = 0; row < file.rows(); ++row) {
    file.table.GetRow(row, cells);
    for (const int j : features) surveyors[j].Add(cells[columns.sources[j]], row, columns.reader);
  }
  std::vector<ColumnSurvey> surveys;
  surveys.reserve(surveyors.size());
  for (ColumnSurveyor& surveyor : surveyors) surveys.push_back(surveyor.Finish());
  return surveys;
}

std::vector<double> TermsOfSurvey(const std::vector<ColumnSurvey>& surveys) {
  std::vector<double> sums;
  for (const ColumnSurvey& survey : surveys) {
    for (const auto field : kCountFields) sums.push_back(survey.counts.*field);
  }
  return sums;
}

std::vector<ColumnCounts> CountsOfSurvey(ConstSpan totals) {
  std::vector<ColumnCounts> columns(totals.size() / std::size(kCountFields));
  for (auto total = totals.begin(); ColumnCounts & column : columns) {
    for (const auto field : kCountFields) column.*field = *total++;
  }
  return columns;
}

void EstimateDistinctWords(const DataFile& file, const AgreedColumns& columns,
                           const std::vector<int>& chosen, Agreement& agreement,
                           const Agenda::Meaning& then) {
  if (!agreement.plan().MaySend(Purpose::kWordSketch) || chosen.empty()) {
    const int agents = agreement.network().agents();
    return agreement.Sum(Purpose::kWordCounts, TermsOfWords(file, columns, chosen),
                         [=](ConstSpan totals) { then(WordsOfTotals(totals, agents)); });
  }
  constexpr double kCopiesInFlight = 8;
  const absl::Status room = CheckMemoryFor(kCopiesInFlight * chosen.size() * kSketchBits / 8,
                                           file.path + ": surveying its columns of text");
  if (!room.ok()) return agreement.Fail(room);
  agreement.MergeSurvey(Purpose::kWordSketch, SketchWords(file, columns, chosen),
                        [=](const v1::Survey& all) { then(WordsOfSketches(all)); });
}

bool IsNameOfId(const AgreedColumns& columns, int column) {
  const std::string& name = columns.names[column];
  if (column == 0 && name == PositionalName(0)) {
    return columns.names.size() > 1 && columns.names[1] != PositionalName(1);
  }
  const std::vector<std::string> words = WordsOfName(name);
  constexpr std::string_view kWholeNames[] = {"index", "idx", "row", "rowid", "rownames", "mrn"};
  return words.back() == "id" || words.front() == "id" || words.front() == "unnamed" ||
         std::ranges::count(kWholeNames, FoldName(name)) > 0;
}

bool MayNameSerialNumber(const std::string& name) {
  constexpr std::string_view kEndings[] = {"phone",   "telephone", "tel",      "mobile", "fax",
                                           "zip",     "zipcode",   "postcode", "code",   "ssn",
                                           "account", "number",    "no",       "nr",     "key"};
  return std::ranges::count(kEndings, WordsOfName(name).back()) > 0;
}

bool IsNameOfDate(const std::string& name) {
  return std::ranges::any_of(WordsOfName(name), [](const std::string& word) {
    return word == "date" || word == "timestamp" || word == "datetime" || word == "dob";
  });
}

}  // namespace dgdmax
