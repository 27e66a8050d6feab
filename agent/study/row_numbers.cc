#include "agent/study/row_numbers.h"

#include <algorithm>
#include <cmath>

#include "agent/kernels/elementary.h"

namespace dgdmax {
namespace {

int ColumnOfWeights(const ColumnRoles& roles, const std::vector<int>& sources) {
  const auto found = std::ranges::find(roles.uses, ColumnRoles::Use::kWeight);
  return found == roles.uses.end() || sources.empty() ? kNoColumn
                                                      : sources[found - roles.uses.begin()];
}

// Null if the number will do.
const char* FaultOfRowNumber(double number, v1::Column::Type type, v1::LossKind loss) {
  constexpr double kLargest = 1e50;
  constexpr double kLargestLogarithm = 50;
  if (type == v1::Column::WEIGHT && number < 0) return "is negative";
  if (type == v1::Column::EXPOSURE && number <= 0) return "is not above 0";
  if (type == v1::Column::OFFSET && loss == v1::LOSS_KIND_POISSON &&
      std::abs(number) > kLargestLogarithm) {
    return "is too large for a logarithm; --exposure takes the logarithm of its column";
  }
  if (std::abs(number) > kLargest) return "is beyond 1e50";
  return type != v1::Column::OFFSET && number != 0 && number < 1 / kLargest ? "is below 1e-50"
                                                                            : nullptr;
}

}  // namespace

absl::Status ReadRowNumbers(const DataFile& file, int source, v1::Column::Type type,
                            const v1::Schema& schema, const CellReader& reader,
                            std::vector<double>& numbers) {
  if (!file.table.doubts[source].empty()) return BadInput(file.table.doubts[source]);
  for (int64_t row = 0; row < file.rows(); ++row) {
    const std::string_view cell = file.table.Cell(row, source);
    double number = 0;
    const CellReader::Kind kind = reader.Read(cell, &number);
    const char* fault = kind == CellReader::Kind::kNumber
                            ? FaultOfRowNumber(number, type, schema.loss())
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

absl::StatusOr<std::vector<double>> ReadRowWeights(const DataFile& file,
                                                   const AgreedColumns& columns,
                                                   const std::vector<int>& sources,
                                                   const v1::Schema& schema) {
  std::vector<double> weights;
  if (const int source = ColumnOfWeights(columns.roles, sources); source != kNoColumn) {
    RETURN_IF_ERROR(
        ReadRowNumbers(file, source, v1::Column::WEIGHT, schema, columns.reader, weights));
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

absl::Status SettleRowNumbers(const DataFile& file, const AgreedColumns& columns,
                              const v1::Schema& schema, Agreement& agreement) {
  for (int j = 0; j < schema.columns_size(); ++j) {
    if (!columns.roles.IsWeightOrOffset(j)) continue;
    std::vector<double> numbers;
    const absl::Status read = ReadRowNumbers(file, columns.sources[j], schema.columns(j).type(),
                                             schema, columns.reader, numbers);
    const bool has_line = file.is_shard && std::ssize(numbers) < file.rows();
    RETURN_IF_ERROR(agreement.Settle(read, has_line ? file.lines[numbers.size()] : 0));
  }
  return absl::OkStatus();
}

absl::Status WeighMeans(const DataFile& file, const AgreedColumns& columns, Network& network,
                        v1::DataSummary& summary) {
  if (ColumnOfWeights(columns.roles, columns.sources) == kNoColumn) return absl::OkStatus();
  v1::Schema& schema = *summary.mutable_schema();
  ASSIGN_OR_RETURN(const std::vector<double> weights,
                   ReadRowWeights(file, columns, columns.sources, schema));
  std::vector<double> sums(2 * columns.names.size());
  std::vector<std::string_view> cells;
  for (int64_t row = 0; row < file.rows(); ++row) {
    file.table.GetRow(row, cells);
    for (int j = 0; j < schema.columns_size(); ++j) {
      double number = 0;
      if (schema.columns(j).type() != v1::Column::NUMERIC ||
          columns.reader.Read(cells[columns.sources[j]], &number) != CellReader::Kind::kNumber)
        continue;
      sums[2 * j] += weights[row];
      // A larger one is refused later, by name.
      sums[2 * j + 1] += weights[row] * std::clamp(number, -1e200, 1e200);
    }
  }
  RETURN_IF_ERROR(network.Sum(Purpose::kColumnMoments, sums));
  for (int j = 0; j < schema.columns_size(); ++j) {
    if (sums[2 * j] > 0) schema.mutable_columns(j)->set_mean(sums[2 * j + 1] / sums[2 * j]);
  }
  return absl::OkStatus();
}

}  // namespace dgdmax
