#include "agent/tables/csv/csv_reader.h"

#include <optional>
#include <utility>

#include "agent/tables/column_names.h"

#include "agent/tables/csv/layout.h"
#include "agent/tables/csv/records.h"
#include "agent/tables/csv/stray_quotes.h"

#include "agent/tables/text/encoding.h"
#include "agent/tables/text/values.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

// Excel's first line "sep=;". It is blanked, so that later lines keep their numbers.
std::optional<char> TakeSeparatorLine(std::string& lines) {
  constexpr size_t kLength = sizeof "sep=;" - 1;
  if (!lines.starts_with("sep=") || lines.find('\n') != kLength) return std::nullopt;
  const char separator = lines[kLength - 1];
  if (separator == '"') return std::nullopt;
  lines.erase(0, kLength);
  return separator;
}

char ChooseSeparator(const v1::DataOptions& options, const Expectations& expected,
                     std::string& lines) {
  const std::optional<char> declared = TakeSeparatorLine(lines);
  switch (options.separator()) {
    case v1::SEPARATOR_COMMA:
      return ',';
    case v1::SEPARATOR_SEMICOLON:
      return ';';
    case v1::SEPARATOR_TAB:
      return '\t';
    case v1::SEPARATOR_PIPE:
      return '|';
    case v1::SEPARATOR_SPACE:
      return ' ';
    case v1::SEPARATOR_AUTO:
      break;
  }
  if (declared) return *declared;
  // Under a header that is the only column, a comma or a blank is part of a cell.
  const bool one_column =
      expected.columns.size() == 1 &&
      FoldName(lines.substr(0, lines.find('\n'))) == FoldName(expected.columns[0]);
  const char guess = GuessSeparator(lines);
  return one_column && (guess == ' ' || guess == ',') && lines.find(guess) != lines.npos ? ';'
                                                                                         : guess;
}

}  // namespace

absl::Status ParseCsv(std::string lines, const v1::DataOptions& options,
                      const Expectations& expected, DataFile& file) {
  RETURN_IF_ERROR(DecodeCodePage(file.path, options.encoding(), lines, file.warnings));
  if (!lines.ends_with('\n')) lines += '\n';
  const char separator = ChooseSeparator(options, expected, lines);
  ASSIGN_OR_RETURN(Records records, SplitRecords(file.path, lines, separator));
  std::string().swap(lines);
  RETURN_IF_ERROR(CheckNoCellHoldsRows(file.path, records, separator,
                                       CellReader::ForAnyColumn(options.missing())));
  RETURN_IF_ERROR(LayOutTable(std::move(records), options, expected, file));
  return FinishTable({.separator = separator}, options, expected, file);
}

absl::Status FinishTable(DecimalClues clues, const v1::DataOptions& options,
                         const Expectations& expected, DataFile& file) {
  file.is_table = true;
  RETURN_IF_ERROR(expected.see_cells(file));
  clues.model = expected.model;
  NormalizeDecimals(clues, options, file);
  WarnOfNamesakes(file);
  return absl::OkStatus();
}

}  // namespace dgdmax
