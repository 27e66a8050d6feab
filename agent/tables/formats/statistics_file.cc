#include <algorithm>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <functional>
#include <optional>
#include <utility>

#include "agent/tables/column_names.h"
#include "agent/tables/column_warnings.h"
#include "agent/tables/csv/layout.h"
#include "agent/tables/formats/display_formats.h"
#include "agent/tables/formats/readers.h"
#include "agent/tables/formats/readstat_parser.h"
#include "agent/tables/formats/value_labels.h"
#include "agent/tables/text/encoding.h"
#include "agent/tables/text/values.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

struct StatisticsFormat {
  StatisticsProgram program;
  ReadStatInput input;
};

std::optional<StatisticsFormat> StatisticsFormatOf(std::string_view start) {
  using enum StatisticsProgram;
  using std::string_view_literals::operator""sv;
  // Before Stata 13 a file starts with its version, its byte order and a 1.
  const bool old_stata = start.size() > 3 && start[0] >= 102 && start[0] <= 116 &&
                         (start[1] == 1 || start[1] == 2) && start[2] == 1;
  if (old_stata || start.starts_with("<stata_dta>")) {
    const bool unicode = !old_stata && !start.starts_with("<stata_dta><header><release>117");
    return {{kStata, {readstat_parse_dta, "a Stata file", unicode}}};
  }
  if (start.starts_with("$FL2") || start.starts_with("$FL3")) {
    return {{kSpss, {readstat_parse_sav, "an SPSS file"}}};
  }
  if (start.substr(0, 200).find("ASCII SPSS PORT FILE") != start.npos) {
    return {{kSpss, {readstat_parse_por, "an SPSS portable file"}}};
  }
  if (start.starts_with("\0\0\0\0\0\0\0\0\0\0\0\0\xc2\xea\x81\x60"sv)) {
    return {{kSas, {readstat_parse_sas7bdat, "a SAS file"}}};
  }
  if (start.starts_with("HEADER RECORD*******LIB")) {
    return {{kSas, {readstat_parse_xport, "a SAS transport file", false}}};
  }
  return std::nullopt;
}

// Such a file does not count its rows, and ReadStat takes a second table for more of them.
absl::Status CheckTransportFile(std::string_view bytes) {
  constexpr size_t kCardBytes = 80;
  if (bytes.size() % kCardBytes != 0)
    return BadInput("it is a SAS transport file that is truncated");
  int tables = 0;
  for (size_t card = 0; card < bytes.size(); card += kCardBytes) {
    tables += bytes.substr(card).starts_with("HEADER RECORD*******MEMB") ? 1 : 0;
  }
  if (tables <= 1) return absl::OkStatus();
  return BadInput("it is a SAS transport file of ", tables,
                  " tables; export the one with the rows");
}

// A float becomes the number that it is shown as, and that a CSV file would have: 5.1.
double NumberOf(readstat_value_t value) {
  if (readstat_value_type(value) != READSTAT_TYPE_FLOAT) return readstat_double_value(value);
  const float number = readstat_float_value(value);
  if (number == std::floor(number)) return number;
  char text[32];
  return ParseNumber({text, std::to_chars(text, std::end(text), number).ptr}).value_or(number);
}

class StatisticsReader {
 public:
  StatisticsReader(const StatisticsFormat& format, const Expansion& expansion,
                   const v1::DataOptions& options, DataFile& file)
      : format_(format),
        expansion_(expansion),
        file_(file),
        decoder_(file.path, options.encoding(), file.warnings) {}

  Records& records() { return records_; }
  const DecimalClues& clues() const { return clues_; }

  absl::Status Read(std::string_view bytes) {
    const ReadStatVisitor visitor = {
        .variable = std::bind_front(&StatisticsReader::AddVariable, this),
        .value = std::bind_front(&StatisticsReader::AddValue, this),
        .label = std::bind_front(&StatisticsReader::AddLabel, this),
        .weight = [&](readstat_variable_t* variable) {
          warnings_.Add("the file weights its rows by @, which is not done here unasked",
                        NameOf(variable));
        }};
    ASSIGN_OR_RETURN(const int64_t rows,
                     ParseWithReadStat(format_.input, file_.path, bytes, visitor));
    if (row_.line == 0) RETURN_IF_ERROR(EndRecord());
    if (row_.cells == 0 && (rows < 0 || rows == row_.line - 1)) return absl::OkStatus();
    return Damaged();
  }

  // SAS keeps labels in a file of the same name, or in one for the whole folder.
  absl::Status ReadCatalog(const std::string& data_path) {
    const auto needs_it = [](const Variable& variable) { return variable.format.is_users_own(); };
    if (IsStandardInput(data_path) || std::ranges::none_of(variables_, needs_it))
      return absl::OkStatus();
    std::error_code ignored;
    std::filesystem::path path = std::filesystem::path(data_path).replace_extension("sas7bcat");
    if (!std::filesystem::is_regular_file(path, ignored)) path.replace_filename("formats.sas7bcat");
    if (!std::filesystem::is_regular_file(path, ignored)) return absl::OkStatus();
    const std::string shown = ShownPath(path);
    const auto source = OpenFile(path);
    const absl::StatusOr<std::string> bytes = source.ok() ? (*source)->ReadRest() : source.status();
    RETURN_IF_ERROR(At(shown, bytes.status()));
    const auto nothing = [](auto&&...) { return absl::OkStatus(); };
    return ParseWithReadStat({readstat_parse_sas7bcat, "a SAS catalog"}, shown, *bytes,
                             {nothing, nothing, std::bind_front(&StatisticsReader::AddLabel, this)})
        .status();
  }

  // For each column, or null.
  std::vector<const ValueLabels*> FindLabels() {
    std::vector<const ValueLabels*> labels;
    for (const Variable& variable : variables_) {
      const auto found = label_sets_.find(variable.label_set);
      labels.push_back(variable.label_set.empty() || found == label_sets_.end() ? nullptr
                                                                                : &found->second);
      if (labels.back() != nullptr || !variable.format.is_users_own()) continue;
      warnings_.Add(
          "no .sas7bcat beside it has the labels of @, so the codes are used; see --categorical",
          variable.name);
    }
    warnings_.AppendTo(file_.warnings, file_.path);
    return labels;
  }

 private:
  struct Variable {
    std::string name;
    int index;
    DisplayFormat format;
    std::string label_set;
  };

  static std::string NameOf(const readstat_variable_t* variable) {
    const char* name = readstat_variable_get_name(variable);
    return name == nullptr ? "" : name;
  }

  absl::Status Damaged() const {
    return BadInput(file_.path, ": it is ", format_.input.kind, " that is damaged or truncated");
  }

  absl::StatusOr<std::string> Decode(const char* text) {
    if (text == nullptr || IsUtf8(text)) return text == nullptr ? "" : text;
    std::string decoded;
    RETURN_IF_ERROR(decoder_.Append(text, std::max<int64_t>(row_.line, 1), decoded));
    return decoded;
  }

  absl::Status AddVariable(readstat_variable_t* variable, const std::string& label_set) {
    if (row_.line > 0) return Damaged();
    ASSIGN_OR_RETURN(std::string name, Decode(readstat_variable_get_name(variable)));
    RETURN_IF_ERROR(AddCell(name.empty() ? PositionalName(variables_.size()) : name));
    const char* shown = readstat_variable_get_format(variable);
    DisplayFormat format(format_.program, shown == nullptr ? "" : shown);
    std::string labels = format_.program == StatisticsProgram::kSas ? format.name() : label_set;
    variables_.push_back({std::move(name), readstat_variable_get_index(variable), std::move(format),
                          std::move(labels)});
    clues_.typed.push_back(readstat_variable_get_type_class(variable) ==
                           READSTAT_TYPE_CLASS_NUMERIC);
    return absl::OkStatus();
  }

  absl::Status AddValue(readstat_variable_t* variable, readstat_value_t value) {
    if (row_.line == 0) RETURN_IF_ERROR(EndRecord());
    const Variable& own = variables_[row_.cells];
    if (own.index != readstat_variable_get_index(variable)) return Damaged();
    std::string text;
    if (readstat_value_is_missing(value, variable) == 0) {
      if (readstat_value_type_class(value) == READSTAT_TYPE_CLASS_STRING) {
        ASSIGN_OR_RETURN(text, Decode(readstat_string_value(value)));
      } else if (const double number = NumberOf(value); !std::isnan(number)) {
        text = own.format.Spell(number);
      }
    }
    RETURN_IF_ERROR(AddCell(text));
    return row_.cells == std::ssize(variables_) ? EndRecord() : absl::OkStatus();
  }

  absl::Status AddLabel(const std::string& set, readstat_value_t value, const char* label) {
    if (readstat_value_is_missing(value, nullptr) != 0) return absl::OkStatus();
    const bool is_text = readstat_value_type_class(value) == READSTAT_TYPE_CLASS_STRING;
    ASSIGN_OR_RETURN(std::string code, is_text ? Decode(readstat_string_value(value))
                                               : FormatNumber(NumberOf(value)));
    ASSIGN_OR_RETURN(std::string text, Decode(label));
    RETURN_IF_ERROR(At(file_.path, expansion_.Add(std::ssize(code) + std::ssize(text))));
    if (FoldName(text).empty()) return absl::OkStatus();
    const bool is_sas = format_.program == StatisticsProgram::kSas;
    label_sets_[is_sas ? DisplayFormat(format_.program, set).name() : set].emplace(std::move(code),
                                                                                   std::move(text));
    return absl::OkStatus();
  }

  absl::Status AddCell(std::string_view text) {
    absl::Status status = expansion_.Add(std::ssize(text) + 1);
    if (status.ok()) status = records_.AddCell(text, row_);
    return At(file_.path, status);
  }

  // The header is line 0.
  absl::Status EndRecord() {
    if (row_.line == 0 && row_.filled == 0) return Damaged();
    RETURN_IF_ERROR(At(file_.path, records_.End(row_)));
    row_ = records_.Begin(row_.line + 1);
    return absl::OkStatus();
  }

  const StatisticsFormat format_;
  Expansion expansion_;
  DataFile& file_;
  CodePageDecoder decoder_;
  std::vector<Variable> variables_;
  TextMap<ValueLabels> label_sets_;
  DecimalClues clues_;
  Records records_;
  Record row_;
  ColumnWarnings warnings_;
};

}  // namespace

bool IsStatisticsFile(std::string_view start) { return StatisticsFormatOf(start).has_value(); }

absl::Status ReadStatisticsFile(const std::string& path, Unpacked content,
                                const v1::DataOptions& options, const Expectations& expected,
                                DataFile& file) {
  absl::StatusOr<std::string> bytes = content.bytes->ReadRest();
  RETURN_IF_ERROR(At(file.path, bytes.status()));
  const StatisticsFormat format = StatisticsFormatOf(*bytes).value();
  if (format.input.parse == readstat_parse_xport)
    RETURN_IF_ERROR(At(file.path, CheckTransportFile(*bytes)));
  StatisticsReader reader(format, content.expansion, options, file);
  RETURN_IF_ERROR(reader.Read(*bytes));
  std::string().swap(*bytes);
  RETURN_IF_ERROR(reader.ReadCatalog(path));
  RETURN_IF_ERROR(ApplyValueLabels(reader.FindLabels(), content.expansion, options, expected,
                                   reader.records(), file));
  return LayOutUnderHeader(std::move(reader.records()), reader.clues(), options, expected, file);
}

}  // namespace dgdmax
