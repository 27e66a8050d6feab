#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "absl/strings/str_format.h"
#include "agent/data/model_input.h"
#include "agent/data/scores.h"
#include "agent/data/text/values.h"
#include "cli/commands.h"
#include "common/csv_cell.h"
#include "common/files.h"
#include "common/log.h"
#include "common/schema.h"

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

absl::Status PrintPredictions(const ModelInput& input, const std::vector<double>& scores,
                              const v1::Schema& schema) {
  constexpr size_t kFlushBytes = size_t{1} << 16;
  const std::string positive = CsvCell(ClassName(schema, true));
  const std::string negative = CsvCell(ClassName(schema, false));
  std::string text = HeaderOfPredictions(input.kept_names, {"label", "probability"});
  for (size_t row = 0; row < scores.size(); ++row) {
    const double score = scores[row];
    if (!input.kept_cells.empty()) text += input.kept_cells[row];
    absl::StrAppend(&text, score > 0 ? positive : negative, ",", FormatNumber(Probability(score)),
                    "\n");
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
    if (input.rows.signs[row] != 0 || labels.names[labels.codes[row]].empty()) continue;
    if (count++ == 0) first = row;
  }
  if (count == 0) return;
  LogWarning(input.file.Place(first), ": the model does not know the label ",
             Quoted(labels.names[labels.codes[first]]), "; rows left out of the scores: ", count);
}

void PrintScores(const std::vector<double>& scores, const std::vector<double>& signs) {
  ScoreSums sums;
  for (size_t row = 0; row < scores.size(); ++row) {
    if (signs[row] != 0) sums.Add(scores[row], signs[row]);
  }
  if (sums.rows == 0) return;
  const std::optional<double> auc = ExactAuc(scores, signs);
  absl::FPrintF(stderr, "accuracy %.4f, log loss %.4f%s on %.0f labelled rows\n",
                sums.correct / sums.rows, sums.loss / sums.rows,
                auc ? absl::StrFormat(", AUC %.4f", *auc) : "", sums.rows);
}

}  // namespace

absl::StatusOr<int> PredictCommand(const Invocation& invocation) {
  std::string model_path;
  std::string data_path;
  std::vector<std::string> keep;
  v1::Job job;
  CommandLine command_line("predict",
                           "Writes each row's predicted label and the probability of the positive "
                           "class as CSV, and scores the model where rows have labels.");
  command_line.Add("--model FILE", &model_path, "The model.json of a run");
  command_line.Add("--data FILE", &data_path,
                   "Rows like those of the training data; - is standard input");
  command_line.Add("--keep COLUMN", &keep, "Copy this column of the input in front of each line");
  command_line.Require("--model");
  command_line.Require("--data");
  command_line.AddJobKeys(&job, SpellingKeys());
  ASSIGN_OR_RETURN(const bool go_on, command_line.Parse(invocation.arguments));
  if (!go_on) return kExitDone;

  ASSIGN_OR_RETURN(const v1::Model model, ReadClassifier(model_path));
  ASSIGN_OR_RETURN(const ModelInput input, ReadModelInput(data_path, job, model.schema(), keep));
  const std::vector<double> scores = LinearScores(
      input.rows, ConstSpan(model.weights().data(), model.weights_size()), model.intercept());
  const auto overflow = std::ranges::find_if(scores, [](double x) { return !std::isfinite(x); });
  if (overflow != scores.end()) {
    return BadInput(input.file.Place(overflow - scores.begin()),
                    ": the row's values are so large that its score overflows");
  }
  RETURN_IF_ERROR(PrintPredictions(input, scores, model.schema()));
  WarnOfUnknownLabels(input);
  PrintScores(scores, input.rows.signs);
  return kExitDone;
}

}  // namespace dgdmax
