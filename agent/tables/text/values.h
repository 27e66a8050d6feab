#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dgdmax {

// Reads the number that [begin, end) starts with, which may be infinite or NaN. Returns the place
// after it, or null if there is none.
const char* ReadNumber(const char* begin, const char* end, double* value);

// The finite number that the whole of `text` spells.
std::optional<double> ParseNumber(std::string_view text);

// What stands between the single quotes of '-1' or '?', or else the text itself.
std::string_view InSingleQuotes(std::string_view text);

// The shortest text that reads back as `value`.
std::string FormatNumber(double value);

// How a label or category is shown: a number in one spelling, so that +1, 1.0 and '1' are 1.
std::string ValueName(std::string_view text);

// Two labels or categories are the same if their keys are.
std::string ValueKey(std::string_view text);

// The order of keys: numbers by value, then text.
bool KeyLess(const std::string& left, const std::string& right);

// Whether `word` is in a list with blanks between its entries. An entry that ends in * is a stem.
bool IsListed(const std::string& word, const char* list);

// The first `most` of the names for a message, each in quotes.
std::string QuotedList(const std::vector<std::string>& names, size_t most);

// Tells what a table's cell holds.
class CellReader {
 public:
  enum class Kind {
    kNumber,
    kMissing,
    // Missing among numbers and a category among words, such as "None".
    kNothing,
    kWord,
  };

  CellReader() = default;
  // `missing` holds more spellings of a missing value.
  template <typename Strings>
  explicit CellReader(const Strings& missing) {
    for (const std::string& spelling : missing) AddMissing(spelling);
  }

  // For use before columns are known: the value of each COLUMN=VALUE is missing in all of them.
  template <typename Strings>
  static CellReader ForAnyColumn(const Strings& missing) {
    CellReader reader(missing);
    for (const std::string& spelling : missing) {
      if (const size_t equals = spelling.rfind('='); equals != spelling.npos) {
        reader.AddMissing(spelling.substr(equals + 1));
      }
    }
    return reader;
  }

  // Sets `number` for a kNumber.
  Kind Read(std::string_view cell, double* number) const;
  bool IsMissing(std::string_view cell) const;
  // 1 for what may be a number in some locale, -1 for a word, 0 for a missing value.
  int NumberVote(std::string_view cell) const;

 private:
  void AddMissing(const std::string& spelling);

  std::vector<double> missing_numbers_;
  std::vector<std::string> missing_words_;
};

}  // namespace dgdmax
