#include "agent/tables/column_warnings.h"

#include "agent/tables/text/values.h"
#include "common/base/status.h"

namespace dgdmax {
namespace {

std::string ListColumns(const std::vector<std::string>& columns) {
  constexpr size_t kMostListed = 30;
  std::string list =
      (columns.size() == 1 ? "column " : "columns ") + QuotedList(columns, kMostListed);
  if (columns.size() <= kMostListed) return list;
  return absl::StrCat(list, " and ", columns.size() - kMostListed, " more");
}

std::string FillInCause(const std::string& cause, const std::vector<std::string>& columns) {
  std::string text;
  bool skipping = false;
  for (const char byte : cause) {
    if (byte == '{' || byte == '|' || byte == '}') {
      skipping = byte == (columns.size() == 1 ? '|' : '{');
    } else if (!skipping) {
      text += byte == '@' ? ListColumns(columns) : std::string(1, byte);
    }
  }
  return text;
}

}  // namespace

void ColumnWarnings::AppendTo(std::vector<std::string>& warnings, const std::string& place) const {
  for (const auto& [cause, columns] : columns_) {
    warnings.push_back(absl::StrCat(place, place.empty() ? "" : ": ", FillInCause(cause, columns)));
  }
}

std::vector<std::string> ColumnWarnings::Texts(const std::string& place) const {
  std::vector<std::string> texts;
  AppendTo(texts, place);
  return texts;
}

}  // namespace dgdmax
