#include "agent/design/encode.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "agent/design/weights_and_offsets.h"
#include "agent/tables/column_warnings.h"
#include "agent/tables/limits.h"
#include "agent/tables/missing_values.h"
#include "agent/tables/text/values.h"
#include "common/base/loss_facts.h"
#include "common/job/job.h"
#include "common/schema.h"
#include "proto/data_options.pb.h"

namespace dgdmax {
namespace {

bool IsFeature(const v1::Column& column) { return FeatureCount(column) > 0; }

bool IsOffset(const v1::Column& column) {
  return column.type() == v1::Column::OFFSET || column.type() == v1::Column::EXPOSURE;
}

bool IsNeeded(const v1::Column& column) { return IsFeature(column) || IsOffset(column); }

std::vector<double> TargetsOf(const DataFile& file, const v1::Schema& schema) {
  TextMap<double> classes;
  for (const std::string& label : schema.positive()) classes[ValueKey(label)] = 1;
  for (const std::string& label : schema.negative()) classes[ValueKey(label)] = -1;
  for (int k = 0; k < schema.classes_size(); ++k) classes[ValueKey(schema.classes(k))] = k;
  std::vector<double> by_code;
  for (const std::string& name : file.labels.names) {
    const std::string key = ValueKey(name);
    if (HasClasses(schema)) {
      by_code.push_back(classes.try_emplace(key, NAN).first->second);
    } else {
      by_code.push_back(FaultOfNumericLabel(key, schema.loss()).empty() ? *ParseNumber(key) : NAN);
    }
  }
  std::vector<double> targets(file.rows(), NAN);
  std::ranges::transform(file.labels.codes, targets.begin(),
                         [&](int code) { return by_code[code]; });
  return targets;
}

// Renumbers from 0 in place, and drops the indices that the schema does not reach.
absl::Status EncodeSparse(DataFile& file, const v1::Schema& schema, EncodedRows& encoded) {
  SparseRows& rows = file.sparse;
  const int32_t base = schema.index_base();
  const int32_t features = schema.features();
  int64_t kept = 0;
  int64_t k = 0;
  for (int64_t row = 0; row < file.rows(); ++row) {
    for (; k < rows.starts[row + 1]; ++k) {
      const int32_t column = rows.indices[k] - base;
      if (column < 0) {
        return BadInput(file.Place(row), ": there is an index 0, and the model's indices count ",
                        "from 1; if its training data counts from 0, train with --index-base 0");
      }
      if (column >= features) continue;
      rows.indices[kept] = column;
      rows.values[kept++] = rows.values[k];
    }
    rows.starts[row + 1] = kept;
  }
  if (kept < k) {
    encoded.warnings.push_back(absl::StrCat(file.path, ": indices beyond the model's ", features,
                                            " features count for nothing"));
  }
  rows.indices.resize(kept);
  rows.values.resize(kept);
  encoded.rows.row_starts = std::move(rows.starts);
  encoded.rows.columns = std::move(rows.indices);
  encoded.rows.values = std::move(rows.values);
  return absl::OkStatus();
}

// Turns the cells of one column into features.
class ColumnEncoder {
 public:
  ColumnEncoder(const v1::Column& column, int source, int32_t first_feature)
      : column_(column), source_(source), first_feature_(first_feature) {
    for (int i = 0; i < column.categories_size(); ++i) by_key_[ValueKey(column.categories(i))] = i;
  }

  const v1::Column& column() const { return column_; }
  int source() const { return source_; }
  bool met_unseen() const { return met_unseen_; }

  // False for a word among numbers.
  bool Append(std::string_view cell, const CellReader& reader, Dataset& rows) {
    int32_t offset = 0;
    double value = 1;
    if (column_.type() == v1::Column::CATEGORICAL) {
      offset = CategoryOf(cell, reader);
    } else if (const auto kind = reader.Read(cell, &value); kind != CellReader::Kind::kNumber) {
      if (kind == CellReader::Kind::kWord) return false;
      value = column_.mean();
    }
    if (offset >= 0 && value != 0) {
      rows.columns.push_back(first_feature_ + offset);
      rows.values.push_back(value);
    }
    return true;
  }

 private:
  int32_t CategoryOf(std::string_view cell, const CellReader& reader) {
    if (const auto known = by_cell_.find(cell); known != by_cell_.end()) return known->second;
    const auto found = by_key_.find(reader.IsMissing(cell) ? "" : ValueKey(cell));
    if (found != by_key_.end()) return by_cell_[std::string(cell)] = found->second;
    if (column_.has_other()) return column_.categories_size();
    met_unseen_ = true;
    return -1;
  }

  const v1::Column& column_;
  int source_;
  int32_t first_feature_;
  TextMap<int32_t> by_key_;
  TextMap<int32_t> by_cell_;
  bool met_unseen_ = false;
};

absl::Status EncodeTable(const DataFile& file, const v1::Schema& schema,
                         const std::vector<int>& sources, EncodedRows& encoded) {
  std::vector<ColumnEncoder> encoders;
  for (int j = 0, feature = 0; j < schema.columns_size(); ++j) {
    const v1::Column& column = schema.columns(j);
    if (!IsFeature(column)) continue;
    const std::string& doubt = file.table.doubts[sources[j]];
    if (column.type() == v1::Column::NUMERIC && !doubt.empty()) return BadInput(doubt);
    encoders.emplace_back(column, sources[j], feature);
    feature += FeatureCount(column);
  }
  Dataset& rows = encoded.rows;
  RETURN_IF_ERROR(At(file.path, MakeRoom(rows.columns, file.rows() * encoders.size())));
  RETURN_IF_ERROR(At(file.path, MakeRoom(rows.values, file.rows() * encoders.size())));
  const CellReader reader(schema.missing());
  std::vector<std::string_view> cells;
  for (int64_t row = 0; row < file.rows(); ++row) {
    file.table.GetRow(row, cells);
    for (ColumnEncoder& encoder : encoders) {
      if (encoder.Append(cells[encoder.source()], reader, rows)) continue;
      return WithPrivateDetail(
          BadInput(file.Place(row), ": column ", Quoted(encoder.column().name()),
                   " holds numbers, and this cell is not a finite number; correct it, or see ",
                   "--missing"),
          Quoted(cells[encoder.source()]));
    }
    rows.row_starts.push_back(std::ssize(rows.columns));
  }
  for (int j = 0; j < schema.columns_size(); ++j) {
    const v1::Column::Type type = schema.columns(j).type();
    const bool is_offset = IsOffset(schema.columns(j));
    if (!is_offset && (type != v1::Column::WEIGHT || sources[j] == kNoColumn)) continue;
    std::vector<double>& numbers = is_offset ? rows.offsets : rows.counts;
    numbers.clear();
    RETURN_IF_ERROR(ReadWeightsOrOffsets(file, sources[j], type, schema, reader, numbers));
  }
  ColumnWarnings warnings;
  for (const ColumnEncoder& encoder : encoders) {
    if (!encoder.met_unseen()) continue;
    warnings.Add("@ {has|have} categories unseen in training, which count for nothing",
                 encoder.column().name());
  }
  warnings.AppendTo(encoded.warnings, file.path);
  return absl::OkStatus();
}

// Dividing by the largest entry first keeps the squares from overflowing or vanishing.
void NormalizeRows(Rows& rows) {
  for (int64_t row = 0; row < rows.rows(); ++row) {
    const std::span values(rows.values.begin() + rows.row_starts[row],
                           rows.values.begin() + rows.row_starts[row + 1]);
    double largest = 0;
    for (const double value : values) largest = std::max(largest, std::abs(value));
    if (largest == 0) continue;
    double squares = 0;
    for (double& value : values) {
      value /= largest;
      squares += value * value;
    }
    const double norm = std::sqrt(squares);
    for (double& value : values) value /= norm;
  }
}

bool HasOwnNames(const v1::Schema& schema) {
  for (int j = 0; j < schema.columns_size(); ++j) {
    if (schema.columns(j).name() != PositionalName(j)) return true;
  }
  return false;
}

absl::StatusOr<std::vector<int>> MatchByName(const DataFile& file, const v1::Schema& schema) {
  const ColumnIndex index(file.table.names);
  std::vector<int> sources;
  for (const v1::Column& column : schema.columns()) {
    sources.push_back(index.ByName(column.name()));
    if (sources.back() != kNoColumn || !IsNeeded(column)) continue;
    return BadInput(file.path, ": column ", Quoted(column.name()),
                    " is missing, and the model needs it");
  }
  return sources;
}

// The file may lack the label, the ignored columns or both, if its width tells which.
absl::StatusOr<std::vector<int>> MatchByPosition(const DataFile& file, const v1::Schema& schema) {
  std::set<std::vector<int>> fitting;
  for (const bool has_label : {true, false}) {
    for (const bool has_ignored : {true, false}) {
      std::vector<int> sources;
      int width = 0;
      for (const v1::Column& column : schema.columns()) {
        const bool spare =
            column.type() == v1::Column::IGNORED || column.type() == v1::Column::WEIGHT;
        const bool absent =
            (column.type() == v1::Column::LABEL && !has_label) || (spare && !has_ignored);
        sources.push_back(absent ? kNoColumn : width++);
      }
      if (width == std::ssize(file.table.names)) fitting.insert(sources);
    }
  }
  if (fitting.size() == 1) return *fitting.begin();
  return BadInput(file.path, ": its ", file.table.names.size(), " columns cannot be matched by ",
                  "position to the ", schema.columns_size(), " that the model was trained on; ",
                  "give it a header with the model's column names");
}

void WarnOfEmptyColumns(const v1::Schema& schema, const std::vector<int>& sources, DataFile& file) {
  std::vector<int> empty;
  for (int j = 0; j < schema.columns_size(); ++j) {
    if (FeatureCount(schema.columns(j)) > 0) empty.push_back(j);
  }
  const CellReader reader(schema.missing());
  std::vector<std::string_view> cells;
  for (int64_t row = 0; row < file.rows() && !empty.empty(); ++row) {
    file.table.GetRow(row, cells);
    std::erase_if(empty, [&](int j) {
      const bool numeric = schema.columns(j).type() == v1::Column::NUMERIC;
      double number = 0;
      const CellReader::Kind kind = reader.Read(cells[sources[j]], &number);
      return kind != CellReader::Kind::kMissing && !(numeric && kind == CellReader::Kind::kNothing);
    });
  }
  ColumnWarnings warnings;
  for (const int j : empty) warnings.Add(kEmptyColumnWarning, schema.columns(j).name());
  warnings.AppendTo(file.warnings, file.path);
}

absl::Status MatchColumns(const v1::Schema& schema, NewRows& rows) {
  DataFile& file = rows.file;
  absl::StatusOr<std::vector<int>> sources = MatchByName(file, schema);
  if (!file.table.has_header || (!sources.ok() && !HasOwnNames(schema))) {
    sources = MatchByPosition(file, schema);
    if (file.table.has_header || HasOwnNames(schema)) {
      file.warnings.push_back(file.path +
                              ": its columns are taken to be in the order of training, "
                              "since one of the two has no header");
    }
  }
  ASSIGN_OR_RETURN(rows.sources, std::move(sources));
  ApplyMissingRules(MissingRulesOf(schema), rows.sources, file.table);
  if (!file.is_shard) WarnOfEmptyColumns(schema, rows.sources, file);
  for (int j = 0; j < schema.columns_size(); ++j) {
    if (schema.columns(j).type() != v1::Column::LABEL || rows.sources[j] == kNoColumn) continue;
    file.labels = CodeColumn(file.table, rows.sources[j], CellReader(schema.missing()));
  }
  return absl::OkStatus();
}

}  // namespace

std::string FaultOfNumericLabel(const std::string& label, v1::LossKind loss) {
  // A label's fourth power must be finite, since the objective multiplies a squared loss by its
  // weight.
  constexpr double kLargestLabel = 1e50;
  const bool counts = FactsOf(loss).label == LabelKind::kCount;
  const std::optional<double> number = ParseNumber(label);
  if (!number || (counts && *number < 0)) {
    return absl::StrCat("this label is ", number ? "negative" : "not a finite number",
                        ", and --loss ", ChoiceName(loss), " needs ",
                        counts ? "counts" : "numbers");
  }
  if (std::abs(*number) <= kLargestLabel) return "";
  return "this label is beyond 1e50, which is too large to train on";
}

absl::StatusOr<EncodedRows> EncodeRows(DataFile& file, const v1::Schema& schema,
                                       const std::vector<int>& sources) {
  EncodedRows encoded;
  encoded.rows.features = schema.features();
  encoded.rows.targets = TargetsOf(file, schema);
  encoded.rows.classes = schema.classes_size();
  RETURN_IF_ERROR(file.is_table ? EncodeTable(file, schema, sources, encoded)
                                : EncodeSparse(file, schema, encoded));
  if (schema.normalize_rows()) NormalizeRows(encoded.rows);
  return encoded;
}

absl::StatusOr<NewRows> ReadNewRows(const RowSource& source, const v1::DataOptions& options,
                                    const v1::Schema& schema, Expectations expected) {
  expected.model = &schema;
  for (const v1::Column& column : schema.columns()) {
    if (IsNeeded(column)) expected.columns.push_back(column.name());
  }
  v1::DataOptions reading = options;
  reading.clear_missing();
  for (const MissingRule& rule : MissingRulesOf(schema)) reading.add_missing(rule.value);
  NewRows rows;
  ASSIGN_OR_RETURN(rows.file, ReadDataFile(source, reading, expected));
  if (rows.file.rows() == 0 && !rows.file.is_shard) return NewRows{{.path = rows.file.path}};
  const bool wants_table = schema.format() == v1::Schema::CSV;
  if (rows.file.is_table != wants_table) {
    return BadInput(rows.file.path, ": it is ", wants_table ? "LIBSVM" : "a table",
                    ", and the model's training data is ", wants_table ? "a table" : "LIBSVM");
  }
  if (wants_table) RETURN_IF_ERROR(MatchColumns(schema, rows));
  return rows;
}

}  // namespace dgdmax
