#include "agent/tables/formats/arff_line.h"

#include "absl/strings/ascii.h"

namespace dgdmax {

bool ArffLine::Take(char mark) {
  if (!rest_.starts_with(mark)) return false;
  rest_.remove_prefix(1);
  SkipBlanks();
  return true;
}

absl::Status ArffLine::Read(std::string_view ends, std::string& word) {
  if (rest_.starts_with('\'') || rest_.starts_with('"')) return ReadQuoted(word);
  size_t size = 0;
  for (size_t i = 0; i < rest_.size() && ends.find(rest_[i]) == ends.npos; ++i) {
    // The sign of 50% starts no comment.
    if (rest_[i] == '%' && (i == 0 || size < i)) break;
    if (!absl::ascii_isspace(rest_[i])) size = i + 1;
  }
  word = rest_.substr(0, size);
  rest_.remove_prefix(size);
  SkipBlanks();
  return absl::OkStatus();
}

void ArffLine::SkipBlanks() {
  while (!rest_.empty() && absl::ascii_isspace(rest_[0])) rest_.remove_prefix(1);
}

absl::Status ArffLine::ReadQuoted(std::string& word) {
  word.clear();
  for (size_t i = 1; i < rest_.size(); ++i) {
    char byte = rest_[i];
    if (byte == rest_[0]) {
      rest_.remove_prefix(i + 1);
      SkipBlanks();
      return absl::OkStatus();
    }
    if (byte == '\\' && i + 1 < rest_.size()) {
      byte = rest_[++i];
      if (byte == 'n' || byte == 'r') byte = '\n';
      if (byte == 't') byte = '\t';
    }
    word += byte;
  }
  return BadInput("a quote is opened and never closed");
}

}  // namespace dgdmax
