#include "dgdmax/predict.h"

#include <algorithm>

#include "agent/design/model_input.h"
#include "agent/design/scores.h"
#include "agent/tables/text/values.h"
#include "common/model_file.h"
#include "common/schema.h"
#include "solve/given_rows.h"
#include "solve/predict_rows.h"

namespace dgdmax {

absl::StatusOr<Predictions> PredictRows(const v1::Model& model, const ModelInput& input,
                                        const std::string& site) {
  ASSIGN_OR_RETURN(Matrix scores, ScoreModelInput(model, input, site));
  const ScoredRows scored(model.schema(), input.rows, std::move(scores));
  Predictions found = {.warnings = input.warnings};
  const size_t classes = ClassNames(model.schema()).size();
  found.scores.resize(scored.scores().size());
  Eigen::Map<Matrix>(found.scores.data(), scored.scores().cols(), scored.size()) =
      scored.scores().transpose();
  found.values.resize(scored.size() * std::max<size_t>(classes, 1));
  for (Index row = 0; row < scored.size(); ++row) {
    if (classes == 0) {
      found.values[row] = scored.Prediction(row);
      continue;
    }
    if (scored.scores().cols() == 1) {
      found.values[2 * row] = Probability(-found.scores[row]);
      found.values[2 * row + 1] = Probability(found.scores[row]);
    } else {
      scored.Probabilities(row, Span(found.values).subspan(row * classes, classes));
    }
    found.classes.push_back(static_cast<int32_t>(scored.PredictedClass(row)));
  }
  return found;
}

absl::StatusOr<FittedModel> FittedModel::FromJson(const std::string& json) {
  ASSIGN_OR_RETURN(v1::Model model, ParseModel(json));
  return FittedModel(std::make_shared<const v1::Model>(std::move(model)));
}

std::vector<std::string> FittedModel::Classes() const {
  return model_->has_schema() ? ClassNames(model_->schema()) : std::vector<std::string>();
}

std::optional<int> FittedModel::ClassOf(const std::string& label) const {
  const v1::Schema& schema = model_->schema();
  const auto place_in = [&](const auto& labels) -> std::optional<int> {
    const auto found = std::ranges::find(labels, ValueKey(label), ValueKey);
    if (found == labels.end()) return std::nullopt;
    return found - labels.begin();
  };
  if (place_in(schema.negative())) return 0;
  if (place_in(schema.positive())) return 1;
  return place_in(schema.classes());
}

bool FittedModel::IsMissingLabel(const std::string& label) const {
  const v1::Schema& schema = model_->schema();
  const auto column = std::ranges::find(schema.columns(), v1::Column::LABEL, &v1::Column::type);
  return CellReader(schema.missing()).IsMissing(label) ||
         (column != schema.columns().end() && CellReader(column->missing()).IsMissing(label));
}

absl::StatusOr<Predictions> FittedModel::Predict(const RowInput& rows,
                                                 const std::string& site) const {
  RETURN_IF_ERROR(CheckModelIsLinear(*model_));
  v1::Schema schema = model_->schema();
  if (const Arrays* arrays = std::get_if<Arrays>(&rows);
      arrays != nullptr && schema.format() == v1::Schema::LIBSVM) {
    if (arrays->features != schema.features()) {
      return BadInput("the arrays have ", arrays->features, " features, and the model has ",
                      schema.features());
    }
    schema.set_index_base(1);
  }
  ASSIGN_OR_RETURN(const ModelInput input, ReadModelInput(SourceOf(rows, "the rows"), {}, schema));
  return PredictRows(*model_, input, site);
}

}  // namespace dgdmax
