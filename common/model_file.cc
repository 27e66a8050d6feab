#include "common/model_file.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "common/base/number_text.h"
#include "common/files.h"
#include "common/memory_budget.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// A model has the lowest version that can hold it. Version 2 adds normalize_rows and a column's own
// missing values, which a program that knows only version 1 would overlook, and so predict wrongly.
constexpr int kNewestModelVersion = 2;

int ModelVersion(const v1::Model& model) {
  const bool has_own_missing = std::ranges::any_of(
      model.schema().columns(), [](const v1::Column& column) { return !column.missing().empty(); });
  return model.schema().normalize_rows() || has_own_missing ? 2 : 1;
}

constexpr size_t kMaxModelBytes = size_t{2} << 30;

using ModelJson = nlohmann::ordered_json;

constexpr std::pair<v1::Column::Type, const char*> kColumnTypes[] = {
    {v1::Column::IGNORED, "ignored"},
    {v1::Column::NUMERIC, "numeric"},
    {v1::Column::CATEGORICAL, "categorical"},
    {v1::Column::LABEL, "label"},
};

using ProtoStrings = google::protobuf::RepeatedPtrField<std::string>;

ModelJson StringsToJson(const ProtoStrings& strings) {
  return std::vector<std::string>(strings.begin(), strings.end());
}

ModelJson SchemaToJson(const v1::Schema& schema) {
  const bool is_csv = schema.format() == v1::Schema::CSV;
  ModelJson json = {{"format", is_csv ? "csv" : "libsvm"}};
  json["positive"] = StringsToJson(schema.positive());
  json["negative"] = StringsToJson(schema.negative());
  if (schema.normalize_rows()) json["normalize_rows"] = true;
  if (!is_csv) {
    json["index_base"] = schema.index_base();
    return json;
  }
  json["missing"] = StringsToJson(schema.missing());
  if (schema.decimal_comma()) json["decimal_comma"] = true;
  for (const v1::Column& column : schema.columns()) {
    ModelJson entry = {{"name", column.name()}};
    for (const auto& [type, name] : kColumnTypes) {
      if (column.type() == type) entry["type"] = name;
    }
    if (column.type() == v1::Column::NUMERIC) entry["mean"] = column.mean();
    if (column.type() == v1::Column::CATEGORICAL) {
      entry["categories"] = StringsToJson(column.categories());
      if (column.has_other()) entry["other"] = true;
    }
    if (!column.missing().empty()) entry["missing"] = StringsToJson(column.missing());
    json["columns"].push_back(std::move(entry));
  }
  return json;
}

bool IsFiniteModel(const v1::Model& model) {
  const auto finite = [](double value) { return std::isfinite(value); };
  return finite(model.intercept()) && std::ranges::all_of(model.weights(), finite) &&
         std::ranges::all_of(model.dual(), finite) &&
         std::ranges::all_of(model.schema().columns(), finite, &v1::Column::mean);
}

// The functions from here to ParseModel throw where the JSON has another shape.

void ReadStrings(const nlohmann::json& json, ProtoStrings* strings) {
  for (const auto& item : json.get_ref<const nlohmann::json::array_t&>()) {
    strings->Add(item.get<std::string>());
  }
}

absl::Status ReadColumn(const nlohmann::json& json, v1::Column* column) {
  column->set_name(json.at("name").get<std::string>());
  const auto name = json.at("type").get<std::string>();
  const auto* found = std::ranges::find(kColumnTypes, name, [](auto& type) { return type.second; });
  if (found == std::end(kColumnTypes)) return BadInput(Quoted(name), " is no type of column");
  column->set_type(found->first);
  if (json.contains("missing")) ReadStrings(json.at("missing"), column->mutable_missing());
  if (column->type() == v1::Column::NUMERIC) column->set_mean(json.at("mean").get<double>());
  if (column->type() == v1::Column::CATEGORICAL) {
    ReadStrings(json.at("categories"), column->mutable_categories());
    column->set_has_other(json.value("other", false));
  }
  return absl::OkStatus();
}

absl::Status ReadSchema(const nlohmann::json& json, int features, v1::Schema* schema) {
  schema->set_features(features);
  ReadStrings(json.at("positive"), schema->mutable_positive());
  ReadStrings(json.at("negative"), schema->mutable_negative());
  if (schema->positive().empty() || schema->negative().empty()) {
    return BadInput("a class has no label");
  }
  schema->set_normalize_rows(json.value("normalize_rows", false));
  const auto format = json.at("format").get<std::string>();
  if (format == "libsvm") {
    const auto base = json.at("index_base").get<double>();
    if (base != 0 && base != 1) return BadInput("index_base is neither 0 nor 1");
    schema->set_format(v1::Schema::LIBSVM);
    schema->set_index_base(static_cast<int>(base));
    return absl::OkStatus();
  }
  if (format != "csv") return BadInput(Quoted(format), " is no format of data");
  schema->set_format(v1::Schema::CSV);
  ReadStrings(json.at("missing"), schema->mutable_missing());
  schema->set_decimal_comma(json.value("decimal_comma", false));
  int64_t needed = 0;
  for (const auto& column : json.at("columns").get_ref<const nlohmann::json::array_t&>()) {
    RETURN_IF_ERROR(ReadColumn(column, schema->add_columns()));
    needed += FeatureCount(*schema->columns().rbegin());
  }
  if (needed == features) return absl::OkStatus();
  return BadInput("it has ", features, " weights for ", needed, " features");
}

absl::Status ReadModel(const nlohmann::json& json, v1::Model* model) {
  const auto version = json.at("format_version").get<double>();
  if (version > kNewestModelVersion) {
    return BadInput("its format_version is ", version, ", and this program reads up to ",
                    kNewestModelVersion, "; use a newer dgdmax");
  }
  if (version < 1 || version != std::floor(version)) {
    return BadInput(version, " is no format_version");
  }
  model->set_format_version(static_cast<int>(version));
  model->set_problem(json.at("problem").get<std::string>());
  model->set_intercept(json.at("intercept").get<double>());
  for (const auto& weight : json.at("weights").get_ref<const nlohmann::json::array_t&>()) {
    model->add_weights(weight.get<double>());
  }
  if (json.contains("dual")) {
    for (const auto& entry : json.at("dual")) model->add_dual(entry.get<double>());
  }
  if (!json.contains("schema")) return absl::OkStatus();
  return ReadSchema(json.at("schema"), model->weights_size(), model->mutable_schema());
}

}  // namespace

// The weights are written by hand, so that millions of them need no tree of JSON values.
std::string ModelToJson(const v1::Model& model) {
  ModelJson head = {{"format_version", ModelVersion(model)}, {"problem", model.problem()}};
  if (model.has_schema()) head["schema"] = SchemaToJson(model.schema());
  if (model.schema().format() == v1::Schema::CSV) {
    head["feature_names"] = FeatureNames(model.schema());
  }
  if (!model.dual().empty()) {
    head["dual"] = std::vector<double>(model.dual().begin(), model.dual().end());
  }
  head["intercept"] = model.intercept();
  std::string text = head.dump(2, ' ', false, ModelJson::error_handler_t::replace);
  text.resize(text.size() - (sizeof "\n}" - 1));
  text += ",\n  \"weights\": [";
  const char* separator = "\n    ";
  for (const double weight : model.weights()) {
    text += std::exchange(separator, ",\n    ");
    text += ShortestText(weight == 0 ? 0 : weight);
  }
  text += "\n  ]\n}\n";
  return text;
}

absl::Status WriteModelFile(const std::string& path, const v1::Model& model) {
  if (!IsFiniteModel(model)) {
    return Diverged("the model has a number that is not finite, so ", path, " is not written");
  }
  return WriteFileAtomically(path, ModelToJson(model));
}

absl::StatusOr<v1::Model> ReadModelFile(const std::string& path) {
  ASSIGN_OR_RETURN(const std::string json, ReadFile(path, kMaxModelBytes));
  absl::StatusOr<v1::Model> model = ParseModel(json);
  if (!model.ok()) return At(path, model.status());
  return model;
}

absl::StatusOr<v1::Model> ParseModel(const std::string& json) {
  constexpr double kBytesPerValue = 64;
  const auto values =
      std::ranges::count_if(json, [](char byte) { return byte == ',' || byte == '['; });
  RETURN_IF_ERROR(CheckMemoryFor(kBytesPerValue * values, "reading it"));
  v1::Model model;
  try {
    RETURN_IF_ERROR(ReadModel(nlohmann::json::parse(json), &model));
  } catch (const nlohmann::json::exception& error) {
    const std::string_view cause = error.what();
    return BadInput("it is not a model file: ", Printable(cause.substr(cause.find("] ") + 2, 200)));
  }
  return model;
}

}  // namespace dgdmax
