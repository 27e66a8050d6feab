#include "agent/data/model_input.h"

#include <filesystem>
#include <utility>

#include "agent/data/column_roles.h"
#include "agent/data/growth.h"
#include "agent/data/missing_values.h"
#include "common/csv_cell.h"
#include "common/log.h"
#include "common/model_file.h"

namespace dgdmax {
namespace {

absl::Status CopyKeptColumns(const DataFile& file, const std::vector<std::string>& keep,
                             ModelInput& input) {
  if (keep.empty() || file.rows() == 0) return absl::OkStatus();
  const ColumnIndex index(file.table.names);
  std::vector<int> columns;
  for (const std::string& word : index.Expand(keep)) {
    columns.push_back(index.ByWord(word));
    if (columns.back() == kNoColumn) {
      return BadInput(file.path, ": --keep ", Quoted(word), " is no column's name, nor a position ",
                      "from 1 to ", file.table.names.size());
    }
    input.kept_names.push_back(file.table.names[columns.back()]);
  }
  RETURN_IF_ERROR(At(file.path, MakeRoom(input.kept_cells, file.rows())));
  std::vector<std::string_view> cells;
  for (int64_t row = 0; row < file.rows(); ++row) {
    file.table.GetRow(row, cells);
    std::string& text = input.kept_cells.emplace_back();
    for (const int column : columns) absl::StrAppend(&text, CsvCell(cells[column]), ",");
  }
  return absl::OkStatus();
}

// Adds the values of the command's own --missing to those of training.
void AddGivenMissing(const v1::DataOptions& options, v1::Schema& schema) {
  std::vector<std::string> names;
  for (const v1::Column& column : schema.columns()) names.push_back(column.name());
  AddMissingRules(ReadMissingRules(options, names), schema);
}

}  // namespace

absl::StatusOr<v1::Model> ReadClassifier(const std::string& path) {
  if (std::error_code ignored; std::filesystem::is_directory(path, ignored)) {
    return BadInput(path, " is a folder; --model names the model.json in it");
  }
  ASSIGN_OR_RETURN(v1::Model model, ReadModelFile(path));
  if (model.has_schema()) return model;
  return BadInput(path, ": a model of the problem ", Quoted(model.problem()),
                  " is no classifier; its solution is in \"weights\"");
}

absl::StatusOr<ModelInput> ReadModelInput(const std::string& path, const v1::Job& job,
                                          v1::Schema schema, const std::vector<std::string>& keep) {
  const v1::DataOptions& options = job.task().data();
  AddGivenMissing(options, schema);
  ModelInput input;
  const Expectations expected = {.keeps_empty_rows = true, .see_cells = [&](const DataFile& file) {
                                   return CopyKeptColumns(file, keep, input);
                                 }};
  ASSIGN_OR_RETURN(NewRows read, ReadNewRows({path}, options, schema, expected));
  DataFile& file = read.file;
  RETURN_IF_ERROR(CheckHasRows(file));
  RETURN_IF_ERROR(CheckFlagsFitFormat(file, options));
  if (!keep.empty() && !file.is_table) {
    return BadInput(file.path, ": --keep has no meaning for this file, which is LIBSVM");
  }
  ASSIGN_OR_RETURN(EncodedRows encoded, EncodeRows(file, schema, read.sources));
  for (const std::string& warning : file.warnings) LogWarning(warning);
  for (const std::string& warning : encoded.warnings) LogWarning(warning);
  input.file = std::move(file);
  input.rows = std::move(encoded.rows);
  return input;
}

}  // namespace dgdmax
