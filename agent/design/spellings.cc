#include "agent/design/spellings.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"

namespace dgdmax {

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

}  // namespace dgdmax
