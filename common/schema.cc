#include "common/schema.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "common/base/loss_facts.h"

namespace dgdmax {

int FeatureCount(const v1::Column& column) {
  if (column.type() == v1::Column::CATEGORICAL)
    return column.categories_size() + (column.has_other() ? 1 : 0);
  return column.type() == v1::Column::NUMERIC ? 1 : 0;
}

std::vector<std::string> FeatureNames(const v1::Schema& schema) {
  std::vector<std::string> names;
  for (const v1::Column& column : schema.columns()) {
    if (column.type() == v1::Column::NUMERIC) names.push_back(column.name());
    if (column.type() != v1::Column::CATEGORICAL) continue;
    for (const std::string& category : column.categories()) {
      names.push_back(absl::StrCat(column.name(), "=", CategoryName(category)));
    }
    if (column.has_other()) names.push_back(absl::StrCat(column.name(), "=", kOtherName));
  }
  return names;
}

std::string NameOfFeature(const v1::Schema& schema, const std::vector<std::string>& names,
                          int64_t feature) {
  return names.empty() ? absl::StrCat("feature ", feature + schema.index_base()) : names[feature];
}

const v1::Column* FindColumn(const v1::Schema& schema, v1::Column::Type type) {
  const auto found = std::ranges::find(schema.columns(), type, &v1::Column::type);
  return found == schema.columns().end() ? nullptr : &*found;
}

bool HasClasses(const v1::Schema& schema) { return FactsOf(schema.loss()).has_classes(); }

int ScoresPerRow(const v1::Schema& schema) { return std::max(schema.classes_size(), 1); }

std::vector<double> InterceptsOf(const v1::Model& model) {
  if (model.intercepts().empty()) return {model.intercept()};
  return {model.intercepts().begin(), model.intercepts().end()};
}

void SetIntercepts(std::span<const double> intercepts, v1::Model& model) {
  if (intercepts.size() == 1) return model.set_intercept(intercepts[0]);
  model.mutable_intercepts()->Assign(intercepts.begin(), intercepts.end());
}

bool IsPlainLogistic(const v1::Model& model) {
  return FactsOf(model.schema().loss()).has_two_classes() && !model.by_site() &&
         FindColumn(model.schema(), v1::Column::OFFSET) == nullptr;
}

std::string CategoryName(const std::string& category) {
  return category.empty() ? "(missing)" : category;
}

std::string ClassName(const v1::Schema& schema, bool positive) {
  constexpr int kLongestList = 10;
  const auto& own = positive ? schema.positive() : schema.negative();
  const auto& other = positive ? schema.negative() : schema.positive();
  if (own.size() > kLongestList && own.size() > other.size()) {
    return "not " + absl::StrJoin(other, "|");
  }
  return absl::StrJoin(own, "|");
}

std::vector<std::string> ClassNames(const v1::Schema& schema) {
  if (FactsOf(schema.loss()).has_two_classes())
    return {ClassName(schema, false), ClassName(schema, true)};
  return {schema.classes().begin(), schema.classes().end()};
}

}  // namespace dgdmax
