#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dgdmax/rows.h"

namespace dgdmax {

// What `dgdmax predict` finds. The vectors have row after row.
struct Predictions {
  // One for each row, or under softmax one for each class.
  std::vector<double> scores;
  // The probability of each class, or else the predicted number.
  std::vector<double> values;
  // The predicted class, as an index into FittedModel::Classes. Empty where the label is a number.
  std::vector<int32_t> classes;
  std::vector<std::string> warnings;
};

namespace v1 {
class Model;
}

// The model of a run. Only a linear one predicts, and several threads may use one at a time.
class FittedModel {
 public:
  // From the text of any release's model.json.
  static absl::StatusOr<FittedModel> FromJson(const std::string& json);

  // The negative and the positive class, or those of softmax; none where the label is a number.
  std::vector<std::string> Classes() const;
  // The class of a label, however it is spelled.
  std::optional<int> ClassOf(const std::string& label) const;
  // Whether a file's reader would take the label for a missing one.
  bool IsMissingLabel(const std::string& label) const;

  // The columns of arrays are the model's features. With an intercept for each site, `site` names
  // that of all rows, unless they have a column for it.
  absl::StatusOr<Predictions> Predict(const RowInput& rows, const std::string& site = "") const;

 private:
  explicit FittedModel(std::shared_ptr<const v1::Model> model) : model_(std::move(model)) {}

  std::shared_ptr<const v1::Model> model_;
};

}  // namespace dgdmax
