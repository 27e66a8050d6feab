#include "agent/design/liblinear.h"

#include <cmath>

#include "absl/strings/numbers.h"
#include "agent/tables/text/values.h"
#include "common/log.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// LIBLINEAR knows whole numbers as labels, and nothing else.
struct LiblinearLabels {
  int positive = 1;
  int negative = -1;
  bool are_users_own = false;
};

LiblinearLabels ChooseLiblinearLabels(const v1::Schema& schema) {
  LiblinearLabels own{.are_users_own = true};
  const bool whole = absl::SimpleAtoi(ClassName(schema, true), &own.positive) &&
                     absl::SimpleAtoi(ClassName(schema, false), &own.negative);
  return whole ? own : LiblinearLabels();
}

// The weights favour the first label. The intercept is the weight of a bias feature of 1.
std::string ToLiblinearModel(const v1::Model& model, const LiblinearLabels& labels) {
  const bool has_bias = model.intercept() != 0;
  std::string text =
      absl::StrCat("solver_type L2R_LR\nnr_class 2\nlabel ", labels.positive, " ", labels.negative,
                   "\nnr_feature ", model.weights_size(), "\nbias ", has_bias ? 1 : -1, "\nw\n");
  for (const double weight : model.weights()) absl::StrAppend(&text, FormatNumber(weight), "\n");
  if (has_bias) absl::StrAppend(&text, FormatNumber(model.intercept()), "\n");
  return text;
}

std::string ToLiblinearRows(const Dataset& rows, const LiblinearLabels& labels) {
  std::string text;
  for (int64_t row = 0; row < rows.rows(); ++row) {
    absl::StrAppend(&text, rows.targets[row] > 0 ? labels.positive : labels.negative);
    for (int64_t k = rows.row_starts[row]; k < rows.row_starts[row + 1]; ++k) {
      absl::StrAppend(&text, " ", rows.columns[k] + 1, ":", FormatNumber(rows.values[k]));
    }
    text += '\n';
  }
  return text;
}

}  // namespace

absl::StatusOr<std::string> ExportToLiblinear(const v1::Model& model, const std::string& data_path,
                                              const v1::Job& job) {
  const v1::Schema& schema = model.schema();
  if (!IsPlainLogistic(model)) {
    return BadInput("only a logistic model without an offset or sites' intercepts can be exported");
  }
  const LiblinearLabels labels = ChooseLiblinearLabels(schema);
  if (!labels.are_users_own) {
    LogInfo("the label 1 stands for ", Quoted(ClassName(schema, true)), ", and -1 for ",
            Quoted(ClassName(schema, false)));
  }
  if (!data_path.empty()) {
    ASSIGN_OR_RETURN(const ModelInput input, ReadModelInput({data_path}, job, schema));
    for (const std::string& warning : input.warnings) LogWarning(warning);
    if (const auto unknown =
            std::ranges::count_if(input.rows.targets, [](double sign) { return std::isnan(sign); });
        unknown > 0) {
      LogWarning("rows with no known label, which are written as negative: ", unknown);
    }
    return ToLiblinearRows(input.rows, labels);
  }
  if (job.task().data().ByteSizeLong() > 0) return BadInput("the flags for tables need --data");
  if (schema.normalize_rows()) {
    LogWarning("LIBLINEAR's format cannot say that this model scales each row to norm 1: give it ",
               "only rows that 'dgdmax export --data' wrote, or its predictions will be wrong");
  } else if (schema.format() == v1::Schema::CSV || schema.index_base() == 0) {
    LogInfo("LIBLINEAR needs LIBSVM rows with indices from 1; 'dgdmax export --data' writes them");
  }
  return ToLiblinearModel(model, labels);
}

}  // namespace dgdmax
