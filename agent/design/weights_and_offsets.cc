#include "agent/design/weights_and_offsets.h"

#include <algorithm>
#include <cmath>

#include "agent/kernels/elementary.h"
#include "common/base/loss_facts.h"

namespace dgdmax {
namespace {

int ColumnOfWeights(const ColumnRoles& roles, const std::vector<int>& sources) {
  const auto found = std::ranges::find(roles.uses, ColumnRoles::Use::kWeight);
  return found == roles.uses.end() || sources.empty() ? kNoColumn
                                                      : sources[found - roles.uses.begin()];
}

// Null if the number will do.
const char* FaultOfWeightOrOffset(double number, v1::Column::Type type, v1::LossKind loss) {
  constexpr double kLargest = 1e50;
  constexpr double kLargestLogarithm = 50;
  if (type == v1::Column::WEIGHT && number < 0) return "is negative";
  if (type == v1::Column::EXPOSURE && number <= 0) return "is not above 0";
  if (type == v1::Column::OFFSET && FactsOf(loss).link == Link::kLog &&
      std::abs(number) > kLargestLogarithm) {
    return "is too large for a logarithm; --exposure takes the logarithm of its column";
  }
  if (std::abs(number) > kLargest) return "is beyond 1e50";
  return type != v1::Column::OFFSET && number != 0 && number < 1 / kLargest ? "is below 1e-50"
                                                                            : nullptr;
}

}  // namespace

absl::Status ReadWeightsOrOffsets(const DataFile& file, int source, v1::Column::Type type,
                                  const v1::Schema& schema, const CellReader& reader,
                                  std::vector<double>& numbers) {
  if (!file.table.doubts[source].empty()) return BadInput(file.table.doubts[source]);
  for (int64_t row = 0; row < file.rows(); ++row) {
    const std::string_view cell = file.table.Cell(row, source);
    double number = 0;
    const CellReader::Kind kind = reader.Read(cell, &number);
    const char* fault = kind == CellReader::Kind::kNumber
                            ? FaultOfWeightOrOffset(number, type, schema.loss())
                        : kind == CellReader::Kind::kWord ? "is not a finite number"
                                                          : "is missing";
    if (fault != nullptr) {
      const char* role = type == v1::Column::WEIGHT   ? "weight"
                         : type == v1::Column::OFFSET ? "offset"
                                                      : "exposure";
      return WithPrivateDetail(BadInput(file.Place(row), ": the row's ", role, " in column ",
                                        Quoted(file.table.names[source]), " ", fault),
                               Quoted(cell));
    }
    numbers.push_back(number);
  }
  if (type == v1::Column::EXPOSURE) TakeLogarithms(numbers);
  return absl::OkStatus();
}

absl::StatusOr<std::vector<double>> ReadRowWeights(const DataFile& file, const ColumnRoles& roles,
                                                   const std::vector<int>& sources,
                                                   const v1::Schema& schema,
                                                   const CellReader& reader) {
  std::vector<double> weights;
  if (const int source = ColumnOfWeights(roles, sources); source != kNoColumn) {
    RETURN_IF_ERROR(
        ReadWeightsOrOffsets(file, source, v1::Column::WEIGHT, schema, reader, weights));
  }
  return weights;
}

void DropWeightlessRows(const ColumnRoles& roles, const std::vector<int>& sources, DataFile& file) {
  const int source = ColumnOfWeights(roles, sources);
  if (source == kNoColumn) return;
  std::vector<int64_t> kept;
  for (int64_t row = 0; row < file.rows(); ++row) {
    if (ParseNumber(InSingleQuotes(file.table.Cell(row, source))) != 0.0) kept.push_back(row);
  }
  if (std::ssize(kept) < file.rows()) file = SelectRows(file, kept);
}

}  // namespace dgdmax
