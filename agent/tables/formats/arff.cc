#include <algorithm>
#include <set>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "agent/tables/csv/layout.h"
#include "agent/tables/formats/readers.h"
#include "agent/tables/limits.h"
#include "agent/tables/text/values.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

std::string_view TakeLine(std::string_view& lines) {
  const std::string_view line = lines.substr(0, lines.find('\n'));
  lines.remove_prefix(std::min(line.size() + 1, lines.size()));
  return line;
}

// What is left of one line of an ARFF file. Blanks between its parts are skipped.
class ArffLine {
 public:
  explicit ArffLine(std::string_view line) : rest_(line) { SkipBlanks(); }

  // Also at a comment.
  bool done() const { return rest_.empty() || rest_[0] == '%'; }
  bool Has(char mark) const { return rest_.find(mark) != rest_.npos; }

  // Moves past `mark`, if that comes next.
  bool Take(char mark) {
    if (!rest_.starts_with(mark)) return false;
    rest_.remove_prefix(1);
    SkipBlanks();
    return true;
  }

  // Reads a quoted text, or else up to one of `ends` or a comment.
  absl::Status Read(std::string_view ends, std::string& word) {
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

 private:
  void SkipBlanks() {
    while (!rest_.empty() && absl::ascii_isspace(rest_[0])) rest_.remove_prefix(1);
  }

  absl::Status ReadQuoted(std::string& word) {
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

  std::string_view rest_;
};

absl::StatusOr<std::string> ReadKeyword(ArffLine& line) {
  std::string word;
  RETURN_IF_ERROR(line.Read(" \t[", word));
  return absl::AsciiStrToLower(word);
}

struct ArffAttribute {
  std::string name;
  bool numeric = false;
  // The keys of a nominal attribute's values.
  std::set<std::string> values;
  // What a sparse row means by leaving it out.
  std::string zero;
};

class ArffParser {
 public:
  ArffParser(Expansion expansion, const v1::DataOptions& options)
      : expansion_(std::move(expansion)), reader_(CellReader::ForAnyColumn(options.missing())) {}

  const std::vector<ArffAttribute>& attributes() const { return attributes_; }
  // Empty before @data.
  Records& records() { return records_; }

  absl::Status Parse(std::string_view text, int64_t number) {
    ArffLine line(text);
    if (line.done()) return absl::OkStatus();
    if (records_.list.empty()) return ParseDeclaration(line, number);
    Record row = records_.Begin(number);
    RETURN_IF_ERROR(line.Take('{') ? ParseSparseRow(line, row) : ParseDenseRow(line, row));
    RETURN_IF_ERROR(CheckEnd(line));
    return records_.End(row);
  }

 private:
  absl::Status ParseDeclaration(ArffLine& line, int64_t number) {
    ASSIGN_OR_RETURN(const std::string keyword, ReadKeyword(line));
    if (keyword == "@attribute") return ParseAttribute(line);
    // KEEL adds the last two.
    if (keyword == "@relation" || keyword.starts_with("@input") || keyword.starts_with("@output")) {
      return absl::OkStatus();
    }
    if (keyword != "@data")
      return BadInput("an ARFF file has @attribute lines here, and then @data");
    if (attributes_.empty()) return BadInput("no @attribute comes before @data");
    if (!line.done()) return BadInput("rows must start on the line after @data");
    Record header = records_.Begin(number);
    for (const ArffAttribute& attribute : attributes_) {
      RETURN_IF_ERROR(records_.AddCell(attribute.name, header));
    }
    if (header.filled < header.cells) return BadInput("an @attribute above has no name");
    return records_.End(header);
  }

  absl::Status ParseAttribute(ArffLine& line) {
    if (std::ssize(attributes_) == kMaxTableColumns) {
      return BadInput("more than the limit of ", kMaxTableColumns, " columns");
    }
    RETURN_IF_ERROR(MakeRoom(attributes_, 1));
    ArffAttribute& attribute = attributes_.emplace_back();
    RETURN_IF_ERROR(line.Read(" \t{", attribute.name));
    if (line.Take('{')) return ParseNominalValues(line, attribute);
    ASSIGN_OR_RETURN(const std::string type, ReadKeyword(line));
    attribute.numeric = type == "numeric" || type == "real" || type == "integer";
    if (attribute.numeric) attribute.zero = "0";
    if (attribute.numeric || type == "string" || type == "date") return absl::OkStatus();
    return BadInput("the type of an @attribute must be numeric, string, date or a list in braces");
  }

  absl::Status ParseNominalValues(ArffLine& line, ArffAttribute& attribute) {
    const std::string_view ends = line.Has(',') ? ",}" : " \t}";
    while (!line.Take('}')) {
      if (line.done()) return BadInput("a list of values is not closed with }");
      if (std::ssize(attribute.values) > kMaxCategories) {
        return BadInput("an @attribute has more than the limit of ", kMaxCategories, " values");
      }
      RETURN_IF_ERROR(line.Read(ends, word_));
      if (attribute.values.empty()) attribute.zero = word_;
      attribute.values.insert(ValueKey(word_));
      line.Take(',');
    }
    return absl::OkStatus();
  }

  absl::Status ParseDenseRow(ArffLine& line, Record& row) {
    const bool commas = line.Has(',') || attributes_.size() == 1;
    for (bool more = true; more && row.cells < std::ssize(attributes_);) {
      RETURN_IF_ERROR(line.Read(commas ? ",\t{" : " \t{", word_));
      RETURN_IF_ERROR(AddValue(row));
      more = line.Take(',') || !line.done();
    }
    if (row.cells == std::ssize(attributes_)) return absl::OkStatus();
    return BadInput("this line has ", row.cells, " values for ", attributes_.size(), " attributes");
  }

  absl::Status ParseSparseRow(ArffLine& line, Record& row) {
    while (!line.Take('}')) {
      RETURN_IF_ERROR(line.Read(" \t,}", word_));
      int64_t index = 0;
      if (!absl::SimpleAtoi(word_, &index) || index < row.cells ||
          index >= std::ssize(attributes_)) {
        return BadInput("a sparse row is {index value, ...}, with indices that rise from 0 to ",
                        attributes_.size() - 1);
      }
      RETURN_IF_ERROR(AddZeros(index, row));
      RETURN_IF_ERROR(line.Read(",}", word_));
      RETURN_IF_ERROR(AddValue(row));
      line.Take(',');
    }
    line.Take(',');
    return AddZeros(std::ssize(attributes_), row);
  }

  absl::Status CheckEnd(ArffLine& line) {
    if (line.Take('{')) {
      RETURN_IF_ERROR(line.Read("}", word_));
      if (ParseNumber(word_) != 1 || !line.Take('}')) {
        return BadInput("a row's weight in braces is not read; make it an attribute");
      }
    }
    if (line.done()) return absl::OkStatus();
    return BadInput("this line has more values than the ", attributes_.size(), " attributes");
  }

  absl::Status AddZeros(int64_t end, Record& row) {
    while (row.cells < end) {
      const std::string& zero = attributes_[row.cells].zero;
      RETURN_IF_ERROR(expansion_.Add(std::ssize(zero) + 1));
      RETURN_IF_ERROR(records_.AddCell(zero, row));
    }
    return absl::OkStatus();
  }

  absl::Status AddValue(Record& row) {
    const ArffAttribute& attribute = attributes_[row.cells];
    const bool declared =
        attribute.numeric ? ParseNumber(word_).has_value()
                          : attribute.values.empty() || attribute.values.contains(ValueKey(word_));
    if (declared || reader_.IsMissing(word_)) return records_.AddCell(word_, row);
    return WithPrivateDetail(BadInput("attribute ", Quoted(attribute.name), " has a value that is ",
                                      attribute.numeric ? "no number" : "not in its list",
                                      "; correct it, or see --missing"),
                             Quoted(word_));
  }

  Expansion expansion_;
  const CellReader reader_;
  std::vector<ArffAttribute> attributes_;
  Records records_;
  std::string word_;
};

// As in a CSV file, such a column holds numbers. With two values, that makes no difference.
void NoteNominalNumbers(const std::vector<ArffAttribute>& attributes, Table& table) {
  const auto is_number = [](const std::string& value) { return ParseNumber(value).has_value(); };
  for (int j = 0; j < std::ssize(attributes); ++j) {
    const std::set<std::string>& values = attributes[j].values;
    if (values.size() > 2 && std::ranges::all_of(values, is_number))
      table.nominal_numbers.push_back(j);
  }
}

}  // namespace

bool LooksLikeArff(std::string_view lines) {
  while (!lines.empty()) {
    ArffLine line(TakeLine(lines));
    if (line.done()) continue;
    const std::string keyword = ReadKeyword(line).value_or("");
    return keyword == "@relation" || keyword == "@attribute";
  }
  return false;
}

absl::Status ParseArff(std::string lines, Expansion expansion, const v1::DataOptions& options,
                       const Expectations& expected, DataFile& file) {
  ArffParser parser(std::move(expansion), options);
  std::string_view rest = lines;
  for (int64_t number = 1; !rest.empty(); ++number) {
    if (const absl::Status status = parser.Parse(TakeLine(rest), number); !status.ok()) {
      return At(absl::StrCat(file.path, ":", number), status);
    }
  }
  std::string().swap(lines);
  if (parser.records().list.empty())
    return BadInput(file.path, ": the ARFF file has no @data line");
  NoteNominalNumbers(parser.attributes(), file.table);
  DecimalClues clues;
  for (const ArffAttribute& attribute : parser.attributes())
    clues.typed.push_back(attribute.numeric);
  return LayOutUnderHeader(std::move(parser.records()), clues, options, expected, file);
}

}  // namespace dgdmax
