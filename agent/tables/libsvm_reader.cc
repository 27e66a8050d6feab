#include "agent/tables/libsvm_reader.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "agent/tables/limits.h"
#include "agent/tables/text/values.h"

namespace dgdmax {
namespace {

// These walk lines that end in '\n', so they need no other bound.

bool IsDigit(char byte) { return static_cast<unsigned char>(byte - '0') < 10; }
bool EndsRow(char byte) { return byte == '\n' || byte == '#'; }
bool EndsToken(char byte) { return byte == ' ' || byte == '\t' || EndsRow(byte); }

const char* SkipBlanks(const char* at) {
  while (*at == ' ' || *at == '\t') ++at;
  return at;
}

std::string_view TokenAt(const char* at) {
  const char* end = at;
  while (!EndsToken(*end)) ++end;
  return {at, end};
}

// Whether a line has the shape "label index:value ...", right or wrong in its details.
std::optional<bool> IsLibsvmLine(std::string_view line) {
  constexpr std::string_view kTableMarks = ",;|\"";
  const char* at = SkipBlanks(line.data());
  const std::string_view first = TokenAt(at);
  int tokens = 0;
  int pairs = 0;
  bool marked = false;
  for (; !EndsRow(*at) && tokens < 100; ++tokens) {
    const std::string_view token = TokenAt(at);
    pairs += std::ranges::count(token, ':') == 1 ? 1 : 0;
    marked = marked || token.find_first_of(kTableMarks) != token.npos;
    at = SkipBlanks(token.data() + token.size());
  }
  if (tokens == 0 || (tokens == 1 && pairs == 0 && !marked)) return std::nullopt;
  const bool numeric_label =
      ParseNumber(first) || first.find_first_not_of("0123456789,") == first.npos;
  if (marked && !numeric_label) return false;
  // A table may have a column of times, such as 12:30.
  const int others = tokens - 1 - pairs;
  return pairs > others || (pairs == others && pairs > 0 && line.find('\t') == line.npos);
}

absl::Status ExplainBadPair(std::string_view token) {
  const auto refuse = [&](const auto&... cause) {
    return WithPrivateDetail(BadInput(cause...), Quoted(token));
  };
  const size_t colon = token.find(':');
  if (colon == token.npos) return refuse("expected index:value, and the colon is missing");
  const std::string_view index = token.substr(0, colon);
  const std::string_view value = token.substr(colon + 1);
  if (index.starts_with('-') && ParseNumber(index)) return refuse("an index is negative");
  if (index.empty() || !std::ranges::all_of(index, IsDigit)) {
    return refuse("an index is not a whole number");
  }
  if (ParseNumber(index).value_or(HUGE_VAL) > kMaxFeatures) {
    return refuse("an index is too large: the limit is ", kMaxFeatures, " features");
  }
  if (value.empty()) return refuse("an index has no value: it is missing after the colon");
  double number = 0;
  if (ReadNumber(value.data(), value.data() + value.size(), &number) ==
      value.data() + value.size()) {
    return refuse("a value is not finite");
  }
  return refuse("a value is not a number");
}

class LibsvmParser {
 public:
  LibsvmParser(DataFile& file, bool keeps_empty_rows)
      : file_(file), rows_(file.sparse), keeps_empty_rows_(keeps_empty_rows) {}

  absl::Status ParseBlock(std::string_view block) {
    while (!block.empty()) {
      const std::string_view line = block.substr(0, block.find('\n') + 1);
      block.remove_prefix(line.size());
      ++line_;
      if (absl::Status status = ParseLine(line); !status.ok()) {
        return At(absl::StrCat(file_.path, ":", line_), status);
      }
    }
    return absl::OkStatus();
  }

 private:
  absl::Status ParseLine(std::string_view line) {
    const char* at = SkipBlanks(line.data());
    if (EndsRow(*at)) {
      blank_lines_ += *at == '\n' ? 1 : 0;
      return absl::OkStatus();
    }
    const std::string_view first = TokenAt(at);
    const bool labelled = first.find(':') == first.npos;
    // Without labels, a row of zeros is a blank line.
    for (; keeps_empty_rows_ && !labelled && blank_lines_ > 0; --blank_lines_) {
      RETURN_IF_ERROR(AddRow("", "\n", line_ - blank_lines_));
    }
    blank_lines_ = 0;
    const std::string_view label = labelled ? first : "";
    absl::Status status = AddRow(label, line.substr(at - line.data() + label.size()), line_);
    if (status.ok() || labelled || first.starts_with("qid:")) return status;
    return At("the line starts with no label, and label:weight is not read", status);
  }

  absl::Status AddRow(std::string_view label, std::string_view pairs, int64_t line) {
    RETURN_IF_ERROR(MakeRoomForRow(pairs.size()));
    RETURN_IF_ERROR(AddLabel(label));
    const char* at = SkipBlanks(pairs.data());
    if (*at == 'q' && TokenAt(at).starts_with("qid:")) at = SkipBlanks(at + TokenAt(at).size());
    RETURN_IF_ERROR(ParsePairs(at, &pairs.back()));
    rows_.starts.push_back(std::ssize(rows_.indices));
    file_.lines.push_back(line);
    return absl::OkStatus();
  }

  absl::Status MakeRoomForRow(size_t line_bytes) {
    constexpr size_t kShortestPair = sizeof "1:1";
    RETURN_IF_ERROR(MakeRoom(rows_.indices, line_bytes / kShortestPair));
    RETURN_IF_ERROR(MakeRoom(rows_.values, line_bytes / kShortestPair));
    RETURN_IF_ERROR(MakeRoom(rows_.starts, 1));
    RETURN_IF_ERROR(MakeRoom(file_.lines, 1));
    return MakeRoom(file_.labels.codes, 1);
  }

  absl::Status AddLabel(std::string_view label) {
    auto found = label_codes_.find(label);
    if (found == label_codes_.end()) {
      if (label.find(',') != label.npos) {
        return WithPrivateDetail(BadInput("a row has several labels, and only one can be learnt"),
                                 Quoted(label));
      }
      // Where labels are numbers, every row may have its own.
      RETURN_IF_ERROR(MakeRoom(file_.labels.names, 1));
      found = label_codes_.emplace(label, file_.labels.names.size()).first;
      file_.labels.names.push_back(CellReader().IsMissing(label) ? ""
                                                                 : ValueName(Printable(label)));
    }
    file_.labels.codes.push_back(found->second);
    return absl::OkStatus();
  }

  absl::Status ParsePairs(const char* at, const char* end) {
    int64_t previous = -1;
    bool ascending = true;
    while (!EndsRow(*at)) {
      const char* token = at;
      int64_t index = 0;
      for (; IsDigit(*at) && index <= kMaxFeatures; ++at) index = 10 * index + (*at - '0');
      if (at == token || *at != ':' || index > kMaxFeatures) return ExplainBadPair(TokenAt(token));
      double value = 0;
      if (IsDigit(at[1]) && EndsToken(at[2])) {  // As in all one-hot data.
        value = at[1] - '0';
        at += 2;
      } else {
        at = ReadNumber(at + 1, end, &value);
        if (at == nullptr || !EndsToken(*at) || !std::isfinite(value)) {
          return ExplainBadPair(TokenAt(token));
        }
      }
      ascending = ascending && index > previous;
      previous = index;
      rows_.indices.push_back(static_cast<int32_t>(index));
      rows_.values.push_back(value);
      at = SkipBlanks(at);
    }
    return ascending ? absl::OkStatus() : SortLastRow();
  }

  absl::Status SortLastRow() {
    const size_t begin = rows_.starts.back();
    pairs_.clear();
    for (size_t k = begin; k < rows_.indices.size(); ++k) {
      pairs_.emplace_back(rows_.indices[k], rows_.values[k]);
    }
    std::ranges::sort(pairs_);
    for (size_t k = 0; k < pairs_.size(); ++k) {
      if (k > 0 && pairs_[k].first == pairs_[k - 1].first) {
        return WithPrivateDetail(BadInput("an index is repeated"),
                                 absl::StrCat("index ", pairs_[k].first));
      }
      std::tie(rows_.indices[begin + k], rows_.values[begin + k]) = pairs_[k];
    }
    return absl::OkStatus();
  }

  DataFile& file_;
  SparseRows& rows_;
  const bool keeps_empty_rows_;
  int64_t line_ = 0;
  int64_t blank_lines_ = 0;
  TextMap<int32_t> label_codes_;
  std::vector<std::pair<int32_t, double>> pairs_;
};

// Guesses the number of values from the first block, which spares the copies that growing takes.
void ReserveForFile(const LineReader& reader, SparseRows& rows) {
  constexpr double kSlack = 1.1;
  constexpr double kBytesPerValue = sizeof(int32_t) + sizeof(double);
  if (reader.block().empty()) return;
  const double values = kSlack * static_cast<double>(std::ranges::count(reader.block(), ':')) *
                        static_cast<double>(reader.file_bytes()) /
                        static_cast<double>(reader.block().size());
  // The guess may be far too high, so it must not take memory that is scarce.
  if (!CheckMemoryFor(2 * kBytesPerValue * values, "").ok()) return;
  rows.indices.reserve(static_cast<size_t>(values));
  rows.values.reserve(static_cast<size_t>(values));
}

}  // namespace

std::optional<bool> LooksLikeLibsvm(std::string_view lines) {
  constexpr int kVoters = 50;
  int libsvm = 0;
  int table = 0;
  while (!lines.empty() && libsvm + table < kVoters) {
    const std::string_view line = lines.substr(0, lines.find('\n') + 1);
    lines.remove_prefix(line.size());
    if (const std::optional<bool> vote = IsLibsvmLine(line)) ++(*vote ? libsvm : table);
  }
  if (libsvm + table == 0) return std::nullopt;
  return libsvm >= table;
}

absl::Status ReadLibsvm(LineReader& reader, const Expectations& expected, DataFile& file) {
  ReserveForFile(reader, file.sparse);
  LibsvmParser parser(file, expected.keeps_empty_rows);
  while (!reader.block().empty()) {
    RETURN_IF_ERROR(parser.ParseBlock(reader.block()));
    RETURN_IF_ERROR(reader.Advance());
  }
  return absl::OkStatus();
}

}  // namespace dgdmax
