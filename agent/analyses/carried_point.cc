#include "agent/analyses/carried_point.h"

#include <algorithm>
#include <unordered_map>

#include "common/schema.h"

namespace dgdmax {
namespace {

// For each of the schema's features, its place among those of `before`, or -1.
std::vector<Index> PlacesOfFeatures(const v1::Schema& before, const v1::Schema& schema) {
  std::unordered_map<std::string, Index> by_name;
  Index next = 0;
  for (std::string& name : FeatureNames(before)) by_name.emplace(std::move(name), next++);
  const std::vector<std::string> names = FeatureNames(schema);
  const Index shift = Index{schema.index_base()} - before.index_base();
  std::vector<Index> places;
  for (Index j = 0; j < schema.features(); ++j) {
    const Index place = names.empty() ? j + shift : by_name.try_emplace(names[j], -1).first->second;
    places.push_back(0 <= place && place < before.features() ? place : -1);
  }
  return places;
}

// A column for each of the schema's scores, or none if the point is of another kind of model.
Matrix CoefficientsOf(const v1::Point& point, const v1::Schema& schema) {
  const v1::Schema& before = point.schema();
  const Index height = Index{before.features()} + 1;
  const Index outputs = height > 0 ? point.values_size() / height : 0;
  const Index references = ScoresPerRow(before) - outputs;
  if (outputs == 0 || outputs * height != point.values_size() || references < 0 ||
      before.loss() != schema.loss())
    return {};
  const Eigen::Map<const Matrix> given(point.values().data(), height, outputs);
  const std::vector<Index> places = PlacesOfFeatures(before, schema);
  Matrix coefficients = Matrix::Zero(schema.features() + 1, ScoresPerRow(schema));
  for (int k = 0; k < coefficients.cols(); ++k) {
    const Index output = schema.classes().empty()
                             ? 0
                             : std::ranges::find(before.classes(), schema.classes(k)) -
                                   before.classes().begin() - references;
    if (output < 0 || output >= outputs) continue;
    for (Index j = 0; j < schema.features(); ++j)
      coefficients(j, k) = places[j] < 0 ? 0 : given(places[j], output);
    coefficients(schema.features(), k) = given(height - 1, output);
  }
  return coefficients;
}

}  // namespace

absl::StatusOr<std::optional<Vector>> MeanOfPoints(const Vector& own, Index size,
                                                   Network& network) {
  // The point, and a count of those who have one.
  Vector sums = Vector::Zero(size + 1);
  if (own.size() > 0 && own.allFinite()) sums << own, 1;
  RETURN_IF_ERROR(network.Sum(Purpose::kAverage, sums));
  if (sums[size] == 0) return std::nullopt;
  return std::optional<Vector>(sums.head(size) / sums[size]);
}

v1::Point PointOfLinearModel(VectorIn user_x, const LinearLayout& layout, const SiteData& data,
                             Index own_site) {
  v1::Point point;
  *point.mutable_schema() = data.schema;
  for (Index k = 0; k < layout.outputs; ++k) {
    Vector weights = layout.Weights(user_x, k);
    if (!data.scales.empty()) weights.array() /= AsConstVector(data.scales).array();
    point.mutable_values()->Add(weights.data(), weights.data() + weights.size());
    point.add_values((layout.has_intercept ? user_x[layout.InterceptAt(k)] : 0) +
                     (layout.sites > 0 ? user_x[layout.SiteAt(k, own_site)] : 0));
  }
  return point;
}

absl::StatusOr<std::optional<Vector>> CarryOver(const v1::Point& own, const LinearLayout& layout,
                                                const SiteData& data, Network& network) {
  const Matrix coefficients = CoefficientsOf(own, data.schema);
  Vector x = Vector::Zero(coefficients.size() > 0 ? layout.size() : 0);
  const Index references = coefficients.cols() - layout.outputs;
  for (Index k = 0; k < layout.outputs && x.size() > 0; ++k) {
    Vector column = coefficients.col(references + k);
    if (references > 0) column -= coefficients.col(0);
    if (!data.scales.empty())
      column.head(layout.features).array() *= AsConstVector(data.scales).array();
    for (const int32_t feature : data.reference_features) column[feature] = 0;
    layout.Weights(x, k) = column.head(layout.features);
    if (layout.sites > 0) {
      // The others put 0 into the mean there.
      x[layout.SiteAt(k, network.rank())] = network.agents() * column[layout.features];
    } else if (layout.has_intercept) {
      x[layout.InterceptAt(k)] = column[layout.features];
    }
  }
  return MeanOfPoints(x, layout.size(), network);
}

}  // namespace dgdmax
