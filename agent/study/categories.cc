#include "agent/study/categories.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "agent/tables/limits.h"
#include "agent/tables/text/values.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

absl::Status TooManyValues(const DataFile& file, const std::string& column, int64_t most) {
  return BadInput(file.path, ": column ", Quoted(column), " has more than the limit of ", most,
                  " different values");
}

struct CellCount {
  int64_t rows = 0;
  int64_t first_row = 0;
};
using CellCounts = TextMap<CellCount>;

// All columns in one pass, since a row's cells can only be reached in order. A column stops
// growing once it is past `most` values.
std::vector<CellCounts> CountCells(const DataFile& file, const AgreedColumns& columns,
                                   const std::vector<int>& chosen, int64_t most) {
  std::vector<CellCounts> counts(chosen.size());
  std::vector<std::string_view> cells;
  for (int64_t row = 0; row < file.rows() && !chosen.empty(); ++row) {
    file.table.GetRow(row, cells);
    for (size_t i = 0; i < chosen.size(); ++i) {
      const std::string_view cell = cells[columns.sources[chosen[i]]];
      if (const auto found = counts[i].find(cell); found != counts[i].end()) {
        ++found->second.rows;
      } else if (std::ssize(counts[i]) <= most) {
        counts[i].emplace(cell, CellCount{1, row});
      }
    }
  }
  return counts;
}

// The tally that this agent may send. Under --categories it has the job's own spellings only.
// Lowers `bad_row` to the first row whose value may not be sent.
Tally OwnTally(const CellCounts& counts, const std::vector<std::string>& listed,
               const CellReader& reader, int64_t& bad_row) {
  TextMap<std::string> spellings = {{"", ""}};
  for (const std::string& name : listed) spellings[ValueKey(name)] = name;
  Tally tally;
  for (const auto& [cell, count] : counts) {
    const std::string name = reader.IsMissing(cell) ? "" : ValueName(cell);
    const auto spelling = spellings.find(ValueKey(name));
    if (listed.empty() ? std::ssize(name) > kMaxCategoryBytes : spelling == spellings.end()) {
      bad_row = std::min(bad_row, count.first_row);
    } else {
      tally[listed.empty() ? name : spelling->second] += count.rows;
    }
  }
  return tally;
}

absl::Status RefuseCategory(const DataFile& file, const AgreedColumns& columns, int j,
                            int64_t row) {
  return WithPrivateDetail(
      BadInput(file.Place(row), ": column ", Quoted(columns.names[j]), " has a value ",
               columns.roles.categories.contains(j)
                   ? "that --categories does not list"
                   : absl::StrCat("longer than a category's limit of ", kMaxCategoryBytes,
                                  " bytes; see --ignore")),
      Quoted(file.table.Cell(row, columns.sources[j])));
}

void ListCategories(const std::vector<TalliedValue>& values, const std::vector<std::string>& listed,
                    v1::Column& column) {
  column.mutable_categories()->Add(listed.begin(), listed.end());
  for (const TalliedValue& value : values) {
    if (listed.empty() && !value.key.empty()) column.add_categories(value.name);
  }
  if (std::ranges::count(values, "", &TalliedValue::key) > 0) column.add_categories("");
}

// A sign that one category is written in two ways, such as F beside Female.
bool HasInitialsAndWords(const std::vector<TalliedValue>& all) {
  constexpr size_t kFewValues = 4;
  std::set<char> letters;
  for (const TalliedValue& value : all) {
    if (value.key.size() == 1) letters.insert(value.key[0]);
  }
  std::set<char> initials;
  bool has_long_word = false;
  for (const TalliedValue& value : all) {
    const std::string& key = value.key;
    // Grades such as AA and AB are no words.
    if (key.size() < 2 || !letters.contains(key[0]) || key[1] == key[0] ||
        !std::ranges::all_of(key, absl::ascii_isalpha)) {
      continue;
    }
    initials.insert(key[0]);
    has_long_word = has_long_word || key.size() > 2;
  }
  return has_long_word && (initials.size() > 1 || all.size() <= kFewValues);
}

// A site's share of all rows that have one of its categories. The sites' shares add up to 1 where
// they have the same categories, and to 2 where they form two camps with none in common. It is 0
// for a site whose few rows or one category show nothing.
double ShareOfOwnCategories(const Tally& own, const std::vector<TalliedValue>& all) {
  constexpr int64_t kRowsForEach = 3;
  TextMap<int64_t> totals;
  for (const TalliedValue& value : all) totals[value.key] = value.count;
  int64_t categories = 0;
  int64_t rows = 0;
  int64_t all_rows = 0;
  for (const TalliedValue& value : JoinSpellings(own)) {
    if (value.key.empty() || !totals.contains(value.key)) continue;
    ++categories;
    rows += value.count;
    all_rows += totals[value.key];
  }
  if (categories < 2 || (rows < kRowsForEach * categories && rows < all_rows)) return 0;
  return static_cast<double>(rows) / static_cast<double>(std::max(rows, all_rows));
}

void TakeCategories(const DataFile& file, const AgreedColumns& columns,
                    const std::vector<int>& chosen, const std::vector<ColumnValues>& all,
                    Agreement& agreement) {
  // Where the shares add up to more, the sites seem to spell differently.
  constexpr double kSharesOfCamps = 1.7;
  std::vector<double> shares(chosen.size());
  std::vector<bool> abbreviated(chosen.size());
  for (size_t i = 0; i < chosen.size(); ++i) {
    v1::Column& column = *agreement.schema().mutable_columns(chosen[i]);
    const std::vector<TalliedValue> values = JoinSpellings(all[i].named);
    if (std::ssize(values) > kMaxCategories) {
      return agreement.Stop(TooManyValues(file, column.name(), kMaxCategories));
    }
    ListCategories(values, all[i].listed, column);
    column.set_has_other(all[i].other_rows > 0);
    if (column.has_other() && column.categories().empty()) {
      agreement.WarnOfColumn(absl::StrCat("no site can name a category of @ under --min-cell ",
                                          agreement.min_cell(), ", so {it says|they say} nothing"),
                             column.name());
    }
    if (values.size() < all[i].named.size()) {
      agreement.WarnOfColumn(
          "in @, values that differ only in letter case or spacing are one category",
          column.name());
    }
    abbreviated[i] = HasInitialsAndWords(values);
    if (!file.is_shard || !file.site_name.empty())
      shares[i] = ShareOfOwnCategories(all[i].own, values);
  }
  agreement.DeferrableSum(
      Purpose::kCategoryShares, shares, [&, chosen, abbreviated](ConstSpan totals) {
        for (size_t i = 0; i < chosen.size(); ++i) {
          const bool camps = totals[i] > kSharesOfCamps;
          if (!camps && !abbreviated[i]) continue;
          agreement.WarnOfColumn(
              camps ? "some sites have hardly any of the others' categories of @; do "
                      "the sites spell them the same way?"
                    : "the categories of @ include a letter and a word that starts "
                      "with it; do all rows spell them the same way?",
              columns.names[chosen[i]]);
        }
      });
}

}  // namespace

std::vector<ColumnValues> TallyColumns(const DataFile& file, const AgreedColumns& columns,
                                       const std::vector<int>& chosen, int64_t most,
                                       Agreement& agreement) {
  const std::vector<CellCounts> counts = CountCells(file, columns, chosen, most);
  std::vector<ColumnValues> tallies(chosen.size());
  int64_t order = 0;
  const auto tally = [&](size_t i) {
    const std::string& name = columns.names[chosen[i]];
    tallies[i].listed = columns.roles.ListOf(chosen[i]);
    const bool fixed = !tallies[i].listed.empty();
    if (agreement.options().fixed_schema() && !fixed)
      return BadInput("under --fixed-schema, column ", Quoted(name), " needs --categories");
    if (std::ssize(counts[i]) > most) return TooManyValues(file, name, most);
    int64_t bad_row = file.rows();
    tallies[i].own = OwnTally(counts[i], tallies[i].listed, columns.reader, bad_row);
    RETURN_IF_ERROR(agreement.CheckCells("column " + Quoted(name), tallies[i].own, fixed));
    order = file.OrderOf(bad_row);
    return bad_row == file.rows() ? absl::OkStatus()
                                  : RefuseCategory(file, columns, chosen[i], bad_row);
  };
  absl::Status error;
  for (size_t i = 0; i < chosen.size() && error.ok(); ++i) error = tally(i);
  agreement.Check(error, order);
  return tallies;
}

void AgreeOnCategories(const DataFile& file, const AgreedColumns& columns, Agreement& agreement,
                       const std::function<void()>& then) {
  std::vector<int> chosen;
  for (int j = 0; j < agreement.schema().columns_size(); ++j) {
    if (agreement.schema().columns(j).type() == v1::Column::CATEGORICAL) chosen.push_back(j);
  }
  if (chosen.empty()) return then();
  agreement.ShareNames(Purpose::kCategoryNames,
                       TallyColumns(file, columns, chosen, kMaxCategories, agreement),
                       [&, chosen, then](const std::vector<ColumnValues>& all) {
                         TakeCategories(file, columns, chosen, all, agreement);
                         then();
                       });
}

}  // namespace dgdmax
