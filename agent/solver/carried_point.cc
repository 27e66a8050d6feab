#include "agent/solver/carried_point.h"

#include <unordered_map>

#include "common/schema.h"

namespace dgdmax {

std::optional<Vector> CarryOver(const v1::Point& point, const v1::Schema& schema, Index size) {
  const ConstVectorRef values = AsConstVector(ConstNumbers(point.values()));
  const Index features_before = point.schema().features();
  const Index rest = size - schema.features();
  if (values.size() == 0 || values.size() - features_before != rest || !values.allFinite()) {
    return std::nullopt;
  }
  std::unordered_map<std::string, Index> places;
  Index next = 0;
  for (std::string& name : FeatureNames(point.schema())) places.emplace(std::move(name), next++);
  const std::vector<std::string> names = FeatureNames(schema);
  const Index shift = Index{schema.index_base()} - point.schema().index_base();
  Vector x = Vector::Zero(size);
  x.tail(rest) = values.tail(rest);
  for (Index j = 0; j < schema.features(); ++j) {
    const Index before = names.empty() ? j + shift : places.try_emplace(names[j], -1).first->second;
    if (0 <= before && before < features_before) x[j] = values[before];
  }
  return x;
}

}  // namespace dgdmax
