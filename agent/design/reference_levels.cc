#include "agent/design/reference_levels.h"

#include <algorithm>
#include <map>

#include "agent/tables/column_names.h"
#include "agent/tables/text/values.h"
#include "common/job/plan.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

using LevelNames = google::protobuf::RepeatedPtrField<std::string>;

absl::StatusOr<int> FindLevel(const LevelNames& levels, const std::string& value) {
  for (int level = 0; level < levels.size(); ++level) {
    if (ValueKey(CategoryName(levels[level])) == ValueKey(value)) return level;
  }
  return BadInput("the training rows have no such value, or --min-cell hides it");
}

// That of missing values is the last choice.
int FirstLevel(const LevelNames& levels) {
  const auto before = [](const std::string& a, const std::string& b) {
    return a.empty() != b.empty() ? b.empty() : KeyLess(ValueKey(a), ValueKey(b));
  };
  return static_cast<int>(std::ranges::min_element(levels, before) - levels.begin());
}

absl::Status MakeFirstClass(const std::string& value, v1::Schema& schema) {
  if (!FactsOf(schema.loss()).has_score_per_class()) {
    return BadInput(
        "the label has a reference only under --loss softmax; for two classes, see --positive");
  }
  ASSIGN_OR_RETURN(int place, FindLevel(schema.classes(), value));
  for (; place > 0; --place) schema.mutable_classes()->SwapElements(place, place - 1);
  return absl::OkStatus();
}

// `levels` gets it by column.
absl::Status ReadReference(const std::string& given, v1::Schema& schema,
                           std::map<int, int>& levels) {
  std::vector<std::string> names;
  for (const v1::Column& column : schema.columns()) names.push_back(column.name());
  if (const std::string start = absl::StrCat(kLabelPart, "="); given.starts_with(start))
    return MakeFirstClass(Printable(given.substr(start.size())), schema);
  const auto [value, j] = ColumnIndex(names).Split(given);
  if (j == kNoColumn || names.empty()) return BadInput("it is not COLUMN=VALUE for any column");
  if (schema.columns(j).type() == v1::Column::LABEL) return MakeFirstClass(value, schema);
  if (schema.columns(j).type() != v1::Column::CATEGORICAL) {
    return BadInput("that column is no feature with categories; see --categorical");
  }
  ASSIGN_OR_RETURN(const int level, FindLevel(schema.columns(j).categories(), value));
  return levels.emplace(j, level).second ? absl::OkStatus() : BadInput("that column has another");
}

}  // namespace

absl::StatusOr<std::vector<int32_t>> ChooseReferenceLevels(const v1::Task& task,
                                                           v1::Schema& schema) {
  std::map<int, int> levels;
  for (const std::string& given : task.data().reference()) {
    RETURN_IF_ERROR(At("--reference " + Quoted(given), ReadReference(given, schema, levels)));
  }
  std::vector<int32_t> features;
  bool has_constant = !task.problem().no_intercept();
  for (int j = 0, first = 0; j < schema.columns_size();
       first += FeatureCount(schema.columns(j++))) {
    const v1::Column& column = schema.columns(j);
    if (column.type() != v1::Column::CATEGORICAL || FeatureCount(column) == 0) continue;
    if (!levels.contains(j) && !std::exchange(has_constant, true)) continue;
    features.push_back(first +
                       levels.try_emplace(j, FirstLevel(column.categories())).first->second);
  }
  return features;
}

void ClearFeatures(const std::vector<int32_t>& features, Rows& rows) {
  if (features.empty()) return;
  std::vector<bool> cleared(rows.features);
  for (const int32_t feature : features) cleared[feature] = true;
  int64_t kept = 0;
  for (int64_t row = 0, k = 0; row < rows.rows(); ++row) {
    for (; k < rows.row_starts[row + 1]; ++k) {
      if (cleared[rows.columns[k]]) continue;
      rows.columns[kept] = rows.columns[k];
      rows.values[kept++] = rows.values[k];
    }
    rows.row_starts[row + 1] = kept;
  }
  rows.columns.resize(kept);
  rows.values.resize(kept);
}

}  // namespace dgdmax
