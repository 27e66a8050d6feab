#include "coordinator/graph/graph_files.h"

#include <cmath>
#include <functional>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"

namespace dgdmax {
namespace {

using Words = std::vector<std::string_view>;

// Visits each line that has a word, with its number.
absl::Status ForEachLineOfWords(std::string_view text, const std::string& path,
                                const std::function<absl::Status(const Words&, int)>& visit) {
  const std::string plain = PlainText(text);
  int number = 0;
  for (const absl::string_view line : absl::StrSplit(plain, '\n')) {
    ++number;
    const absl::string_view content = line.substr(0, line.find_first_of("#%"));
    Words words;
    for (const auto word : absl::StrSplit(content, absl::ByAnyChar(" \t,;\""), absl::SkipEmpty())) {
      // The limit keeps a hostile line from filling the memory.
      if (words.size() <= kMaxAgents) words.emplace_back(word.data(), word.size());
    }
    if (words.empty()) continue;
    const absl::Status status = visit(words, number);
    if (!status.ok()) return At(absl::StrCat(path, ":", number), status);
  }
  return absl::OkStatus();
}

absl::StatusOr<double> ParseFiniteWord(std::string_view word) {
  double value = 0;
  if (absl::SimpleAtod({word.data(), word.size()}, &value) && std::isfinite(value)) return value;
  return BadInput(Quoted(word), " is not a finite number");
}

// NumPy writes whole numbers as 1.0e+00, so ids are read as reals.
absl::StatusOr<int> ParseAgentId(std::string_view word) {
  const absl::StatusOr<double> id = ParseFiniteWord(word);
  if (!id.ok() || *id < 0 || *id != std::floor(*id)) {
    return BadInput(Quoted(word), " is not an agent id, which is a whole number from 0");
  }
  if (*id >= kMaxAgents) {
    return BadInput("the agent id ", Quoted(word), " is past the limit of ", kMaxAgents, " agents");
  }
  return static_cast<int>(*id);
}

bool IsEdgeListHeader(const Words& words) {
  if (words.size() != 2) return false;
  const std::string header =
      absl::AsciiStrToLower(std::string(words[0]) + " " + std::string(words[1]));
  return header == "source target" || header == "from to" || header == "src dst" || header == "i j";
}

absl::StatusOr<Edge> ParseEdge(const Words& words) {
  // NetworkX ends each line with the edge's attributes.
  if (words.size() != 2 && !(words.size() == 3 && words[2] == "{}")) {
    return BadInput("an edge is two agent ids, 'i j', but this line has ", words.size(),
                    words.size() == 1 ? " value" : " values (weights go in --weights)");
  }
  ASSIGN_OR_RETURN(const int i, ParseAgentId(words[0]));
  ASSIGN_OR_RETURN(const int j, ParseAgentId(words[1]));
  if (i == j) return BadInput("a self-loop joins agent ", i, " to itself; remove this line");
  return Edge(i, j);
}

absl::Status AddMatrixRow(const Words& words, int row, MatrixFile& file) {
  // No entry of a matrix with rho < 1 reaches this, and refusing it keeps all products finite.
  constexpr double kTooLarge = 1e6;
  for (int column = 0; column < words.size(); ++column) {
    ASSIGN_OR_RETURN(const double value, ParseFiniteWord(words[column]));
    if (std::abs(value) >= kTooLarge) return BadInput("the weight ", value, " is too large");
    if (value != 0) file.entries.push_back({row, column, value});
  }
  return absl::OkStatus();
}

}  // namespace

std::string PlainText(std::string_view text) {
  std::string plain;
  if (text.starts_with("\xff\xfe") || text.starts_with("\xfe\xff")) {
    const size_t low = text[0] == '\xff' ? 0 : 1;
    for (size_t i = 2; i + 1 < text.size(); i += 2)
      plain.push_back(text[i + 1 - low] == 0 ? text[i + low] : '?');
  } else {
    plain = text;
  }
  return absl::StrReplaceAll(plain, {{"\xef\xbb\xbf", ""}, {"\r\n", "\n"}, {"\r", "\n"}});
}

absl::StatusOr<std::vector<Edge>> ParseEdgeList(std::string_view text, const std::string& path) {
  std::vector<Edge> edges;
  RETURN_IF_ERROR(ForEachLineOfWords(text, path, [&](const Words& words, int) -> absl::Status {
    if (edges.empty() && IsEdgeListHeader(words)) return absl::OkStatus();
    if (edges.size() == kMaxEdges) return BadInput("past the limit of ", kMaxEdges, " edges");
    ASSIGN_OR_RETURN(const Edge edge, ParseEdge(words));
    edges.push_back(edge);
    return absl::OkStatus();
  }));
  return edges;
}

absl::StatusOr<MatrixFile> ParseMatrix(std::string_view text, const std::string& path) {
  MatrixFile file;
  size_t size = 0;
  RETURN_IF_ERROR(ForEachLineOfWords(text, path, [&](const Words& words, int line) -> absl::Status {
    if (words.size() > kMaxAgents) return BadInput("past the limit of ", kMaxAgents, " agents");
    RETURN_IF_ERROR(AddMatrixRow(words, static_cast<int>(file.lines.size()), file));
    if (size == 0) size = words.size();
    if (words.size() != size) {
      return BadInput("this row has ", words.size(), " weights, and the first has ", size);
    }
    if (file.lines.size() == size) {
      return BadInput("W must be square, but it has more rows than its ", size, " columns");
    }
    if (file.entries.size() > 2 * kMaxEdges + kMaxAgents) {
      return BadInput("past the limit of ", kMaxEdges, " edges");
    }
    file.lines.push_back(line);
    return absl::OkStatus();
  }));
  if (size == 0) return BadInput(path, ": the file has no weights");
  if (file.lines.size() != size) {
    return BadInput(path, ": W must be square, but it is ", file.lines.size(), " by ", size);
  }
  return file;
}

}  // namespace dgdmax
