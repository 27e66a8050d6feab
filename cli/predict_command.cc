#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "agent/design/model_input.h"
#include "agent/design/scores.h"
#include "agent/tables/text/values.h"
#include "cli/commands.h"
#include "common/csv_cell.h"
#include "common/files.h"
#include "common/log.h"
#include "common/measures.h"
#include "common/schema.h"
#include "solve/predict_rows.h"

namespace dgdmax {
namespace {

// A kept column must not pass for one of the prediction's.
std::string HeaderOfPredictions(const std::vector<std::string>& kept,
                                const std::vector<std::string>& own) {
  std::string header;
  for (const std::string& name : kept) {
    absl::StrAppend(&header, CsvCell(std::ranges::count(own, name) > 0 ? "input_" + name : name),
                    ",");
  }
  for (const std::string& name : own) absl::StrAppend(&header, CsvCell(name), ",");
  header.back() = '\n';
  return header;
}

std::vector<std::string> ColumnsOfPredictions(const v1::Schema& schema) {
  if (!HasClasses(schema)) return {"prediction"};
  if (schema.classes().empty()) return {"label", "probability"};
  std::vector<std::string> names = {"label"};
  for (const std::string& name : schema.classes()) names.push_back("probability_" + name);
  return names;
}

absl::Status PrintPredictions(const v1::Schema& schema, const ModelInput& input,
                              const Predictions& found) {
  constexpr size_t kFlushBytes = size_t{1} << 16;
  std::vector<std::string> labels = ClassNames(schema);
  for (std::string& label : labels) label = CsvCell(label);
  const std::vector<std::string> columns = ColumnsOfPredictions(schema);
  const size_t per_row = std::max<size_t>(labels.size(), 1);
  // Of two classes, only the second has a column for its probability.
  const size_t numbers = columns.size() - (labels.empty() ? 0 : 1);
  std::string text = HeaderOfPredictions(input.kept_names, columns);
  for (size_t row = 0; row < found.values.size() / per_row; ++row) {
    if (!input.kept_cells.empty()) text += input.kept_cells[row];
    if (!labels.empty()) absl::StrAppend(&text, labels[found.classes[row]], ",");
    for (const double value : ConstSpan(found.values).subspan(row * per_row, per_row).last(numbers))
      absl::StrAppend(&text, FormatNumber(value), ",");
    text.back() = '\n';
    if (text.size() < kFlushBytes) continue;
    RETURN_IF_ERROR(WriteAll(STDOUT_FILENO, text, "standard output"));
    text.clear();
  }
  return WriteAll(STDOUT_FILENO, text, "standard output");
}

void WarnOfUnknownLabels(const ModelInput& input) {
  const CodedColumn& labels = input.file.labels;
  int64_t count = 0;
  int64_t first = 0;
  for (int64_t row = 0; row < std::ssize(labels.codes); ++row) {
    if (!std::isnan(input.rows.targets[row]) || labels.names[labels.codes[row]].empty()) continue;
    if (count++ == 0) first = row;
  }
  if (count == 0) return;
  LogWarning(input.file.Place(first), ": the model does not know the label ",
             Quoted(labels.names[labels.codes[first]]), "; rows left out of the scores: ", count);
}

void PrintScores(const v1::Schema& schema, const ModelInput& input, const Predictions& found) {
  const Eigen::Map<const Matrix> by_row(found.scores.data(), ScoresPerRow(schema),
                                        input.file.rows());
  const ScoredRows scored(schema, input.rows, by_row.transpose());
  ScoreSums sums(schema, 1);
  for (Index row = 0; row < scored.size(); ++row) {
    if (!std::isnan(scored.rows().targets[row])) sums.Add(0, scored, row);
  }
  v1::Scores scores = sums.Get(0);
  if (scores.rows() == 0) return;
  if (const std::optional<double> auc = ExactAuc(scored)) scores.set_auc(*auc);
  constexpr size_t kOnFirstLine = 3;
  std::vector<std::string> lines[2];
  for (size_t place = 0; const NamedMeasure& measure : MeasuresOf(scores, schema.loss())) {
    std::vector<std::string>& line = lines[place++ < kOnFirstLine ? 0 : 1];
    if (measure.value)
      line.push_back(absl::StrCat(measure.title, " ", MeasureText(*measure.value)));
  }
  absl::FPrintF(stderr, "%s on %d labelled rows\n%s\n", absl::StrJoin(lines[0], ", "),
                scores.rows(), absl::StrJoin(lines[1], ", "));
}

}  // namespace

absl::StatusOr<int> PredictCommand(const Invocation& invocation) {
  std::string model_path;
  std::string data_path;
  std::string site;
  std::vector<std::string> keep;
  v1::Job job;
  CommandLine command_line(
      "predict",
      "Writes each row's predicted label with its probabilities, or its predicted number, "
      "as CSV, and scores the model where rows have labels.");
  command_line.Require("--model FILE", &model_path, "The model.json of a run");
  command_line.Require("--data FILE", &data_path,
                       "Rows like those of the training data; - is standard input");
  command_line.Add("--keep COLUMN", &keep, "Copy this column of the input in front of each line");
  command_line.Add("--site NAME", &site,
                   "Whose intercept to use, for a model with one for each site");
  command_line.AddJobKeys(&job, SpellingKeys());
  RETURN_IF_ERROR(command_line.Parse(invocation.arguments));

  ASSIGN_OR_RETURN(const v1::Model model, ReadLinearModel(model_path));
  ASSIGN_OR_RETURN(const ModelInput input, ReadModelInput({data_path}, job, model.schema(), keep));
  for (const std::string& warning : input.warnings) LogWarning(warning);
  ASSIGN_OR_RETURN(const Predictions found, PredictRows(model, input, site));
  RETURN_IF_ERROR(PrintPredictions(model.schema(), input, found));
  WarnOfUnknownLabels(input);
  PrintScores(model.schema(), input, found);
  return kExitDone;
}

}  // namespace dgdmax
