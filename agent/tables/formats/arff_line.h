#pragma once

#include <string>
#include <string_view>

#include "common/base/status.h"

namespace dgdmax {

// What is left of one line of an ARFF file. Blanks between its parts are skipped.
class ArffLine {
 public:
  explicit ArffLine(std::string_view line) : rest_(line) { SkipBlanks(); }

  // Also at a comment.
  bool done() const { return rest_.empty() || rest_[0] == '%'; }
  bool Has(char mark) const { return rest_.find(mark) != rest_.npos; }
  // Moves past `mark`, if that comes next.
  bool Take(char mark);
  // Reads a quoted text, or else up to one of `ends` or a comment.
  absl::Status Read(std::string_view ends, std::string& word);

 private:
  void SkipBlanks();
  absl::Status ReadQuoted(std::string& word);

  std::string_view rest_;
};

}  // namespace dgdmax
