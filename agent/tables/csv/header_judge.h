#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "agent/tables/csv/records.h"
#include "agent/tables/text/values.h"

namespace dgdmax {

// Tells records of names from records of data, by comparing them with the records below. Records
// are given by their index.
class HeaderJudge {
 public:
  HeaderJudge(const Records& records, int32_t width, const CellReader& reader,
              const std::vector<std::string>& known_columns);

  // Whether the record fills the table's width, which a title does not.
  bool IsFull(const Record& record) const;
  // Empty where it cannot be told. The record must be as wide as the table.
  std::optional<bool> IsHeader(size_t index) const;
  bool HasNumber(size_t index) const;

  struct Contrast {
    int words = 0;
    int numbers = 0;
  };
  // What the record has in the columns where the records below have numbers.
  Contrast AboveNumbers(size_t index) const;

 private:
  std::vector<std::string_view> Cells(size_t index) const;

  bool HasKnownNames(size_t index) const;
  bool CountsColumns(size_t index) const;
  bool HasCopy(size_t index) const;
  std::optional<bool> IsHeaderOfWords(size_t index) const;
  void ForCellsBelow(size_t index, size_t records,
                     absl::FunctionRef<void(int column, std::string_view cell)> visit) const;

  const Records& records_;
  int32_t width_;
  const CellReader& reader_;
  std::set<std::string> known_;
};

}  // namespace dgdmax
