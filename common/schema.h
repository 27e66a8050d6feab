#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "proto/model.pb.h"

namespace dgdmax {

// How many features the column becomes.
int FeatureCount(const v1::Column& column);

// One name for each weight of a CSV model, such as "age" or "town=Paris"; none for LIBSVM.
std::vector<std::string> FeatureNames(const v1::Schema& schema);

// The same, or for LIBSVM such as "feature 3".
std::string NameOfFeature(const v1::Schema& schema, const std::vector<std::string>& names,
                          int64_t feature);

// The column of this type, or null.
const v1::Column* FindColumn(const v1::Schema& schema, v1::Column::Type type);

// Whether the label is a class, and not a number.
bool HasClasses(const v1::Schema& schema);

// One, or under softmax one for each class. A model has as many intercepts and sets of weights.
int ScoresPerRow(const v1::Schema& schema);
std::vector<double> InterceptsOf(const v1::Model& model);
void SetIntercepts(std::span<const double> intercepts, v1::Model& model);

// Whether its score is one linear function of the features for two classes, as in format 1.
bool IsPlainLogistic(const v1::Model& model);

// Stands for the categories or groups that no site could name.
inline constexpr char kOtherName[] = "(other)";

// A category as users see it: the empty name is "(missing)".
std::string CategoryName(const std::string& category);

// A class in the user's own labels; several are joined by '|'.
std::string ClassName(const v1::Schema& schema, bool positive);

// Those of softmax, or the negative and the positive one; and the place of a row's among them.
std::vector<std::string> ClassNames(const v1::Schema& schema);
inline int ClassOfTarget(const v1::Schema& schema, double target) {
  return schema.classes().empty() ? (target > 0 ? 1 : 0) : static_cast<int>(target);
}

}  // namespace dgdmax
