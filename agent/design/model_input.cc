#include "agent/design/model_input.h"

#include <filesystem>
#include <utility>

#include "agent/design/column_roles.h"
#include "agent/design/scores.h"
#include "agent/tables/limits.h"
#include "agent/tables/missing_values.h"
#include "agent/tables/text/values.h"
#include "common/base/loss_facts.h"
#include "common/csv_cell.h"
#include "common/model_file.h"
#include "common/schema.h"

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

absl::StatusOr<CodedColumn> SitesOfRows(const v1::Model& model, const DataFile& file,
                                        const std::string& site) {
  if (model.sites().empty()) {
    return BadInput("each site has kept its own intercept, so this model has none: predict with ",
                    "the model.json in that site's state folder");
  }
  if (!site.empty()) return CodedColumn{{site}, std::vector<int32_t>(file.rows())};
  const int column = model.site_column().empty()
                         ? kNoColumn
                         : ColumnIndex(file.table.names).ByName(model.site_column());
  if (column != kNoColumn) return CodeColumn(file.table, column, {});
  return BadInput(
      file.path, ": the model has an intercept for each site; name one with --site, such as ",
      Quoted(model.sites(0).name()),
      model.site_column().empty() ? "" : ", or add the column " + Quoted(model.site_column()));
}

absl::Status AddSiteIntercepts(const v1::Model& model, const DataFile& file,
                               const std::string& site, Matrix& scores) {
  ASSIGN_OR_RETURN(const CodedColumn sites, SitesOfRows(model, file, site));
  std::vector<const v1::SiteIntercepts*> by_code;
  for (const std::string& name : sites.names) {
    auto found = std::ranges::find(model.sites(), name, &v1::SiteIntercepts::name);
    if (found == model.sites().end()) {
      found = std::ranges::find(model.sites(), ValueKey(name),
                                [](const auto& one) { return ValueKey(one.name()); });
    }
    by_code.push_back(found == model.sites().end() ? nullptr : &*found);
  }
  for (int64_t row = 0; row < file.rows(); ++row) {
    const v1::SiteIntercepts* own = by_code[sites.codes[row]];
    if (own == nullptr) {
      return BadInput(site.empty() ? file.Place(row) : "--site",
                      ": the model has no intercept for the site ",
                      Quoted(sites.names[sites.codes[row]]));
    }
    scores.row(row) += AsConstVector(ConstNumbers(own->intercepts())).transpose();
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckModelIsLinear(const v1::Model& model) {
  if (model.has_schema()) return absl::OkStatus();
  return BadInput("a model of the problem ", Quoted(model.problem()),
                  " is no classifier; its solution is in \"weights\"");
}

absl::StatusOr<v1::Model> ReadLinearModel(const std::string& path) {
  if (std::error_code ignored; std::filesystem::is_directory(path, ignored)) {
    return BadInput(path, " is a folder; --model names the model.json in it");
  }
  ASSIGN_OR_RETURN(v1::Model model, ReadModelFile(path));
  RETURN_IF_ERROR(At(path, CheckModelIsLinear(model)));
  return model;
}

absl::StatusOr<ModelInput> ReadModelInput(const RowSource& source, const v1::Job& job,
                                          v1::Schema schema, const std::vector<std::string>& keep) {
  const v1::DataOptions& options = job.task().data();
  AddGivenMissing(options, schema);
  ModelInput input;
  const Expectations expected = {.keeps_empty_rows = true, .see_cells = [&](const DataFile& file) {
                                   return CopyKeptColumns(file, keep, input);
                                 }};
  ASSIGN_OR_RETURN(NewRows read, ReadNewRows(source, options, schema, expected));
  DataFile& file = read.file;
  RETURN_IF_ERROR(CheckHasRows(file));
  RETURN_IF_ERROR(CheckFlagsFitFormat(file, options));
  if (!keep.empty() && !file.is_table) {
    return BadInput(file.path, ": --keep has no meaning for this file, which is LIBSVM");
  }
  ASSIGN_OR_RETURN(EncodedRows encoded, EncodeRows(file, schema, read.sources));
  input.warnings = file.warnings;
  input.warnings.insert(input.warnings.end(), encoded.warnings.begin(), encoded.warnings.end());
  input.file = std::move(file);
  input.rows = std::move(encoded.rows);
  return input;
}

absl::StatusOr<Matrix> ScoreModelInput(const v1::Model& model, const ModelInput& input,
                                       const std::string& site) {
  if (!site.empty() && !model.by_site())
    return BadInput("--site applies only to a model with an intercept for each site");
  const std::vector<double> intercepts =
      model.by_site() ? std::vector<double>(ScoresPerRow(model.schema())) : InterceptsOf(model);
  Matrix scores = LinearScores(input.rows, ConstNumbers(model.weights()), intercepts);
  if (model.by_site()) RETURN_IF_ERROR(AddSiteIntercepts(model, input.file, site, scores));
  const double highest =
      FactsOf(model.schema().loss()).link == Link::kLog ? std::log(1e100) : HUGE_VAL;
  for (Index row = 0; row < scores.rows(); ++row) {
    if (scores.row(row).allFinite() && scores(row, 0) < highest) continue;
    return BadInput(input.file.Place(row),
                    ": the row's values are so large that its score overflows");
  }
  return scores;
}

}  // namespace dgdmax
