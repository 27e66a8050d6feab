#include "common/model_file.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "common/base/loss_facts.h"
#include "common/base/number_text.h"
#include "common/files.h"
#include "common/job/job.h"
#include "common/memory_budget.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// A model has the lowest version that can hold it. Version 2 adds normalize_rows, a column's own
// missing values, other losses, offsets and sites' intercepts, which a program that knows only
// version 1 would overlook, and so predict wrongly.
constexpr int kNewestModelVersion = 2;

int ModelVersion(const v1::Model& model) {
  const bool has_own_missing = std::ranges::any_of(
      model.schema().columns(), [](const v1::Column& column) { return !column.missing().empty(); });
  return model.schema().normalize_rows() || has_own_missing || !IsPlainLogistic(model) ? 2 : 1;
}

constexpr size_t kMaxModelBytes = size_t{2} << 30;

using ModelJson = nlohmann::ordered_json;

constexpr std::pair<v1::Column::Type, const char*> kColumnTypes[] = {
    {v1::Column::IGNORED, "ignored"},
    {v1::Column::NUMERIC, "numeric"},
    {v1::Column::CATEGORICAL, "categorical"},
    {v1::Column::LABEL, "label"},
    {v1::Column::OFFSET, "offset"},
    {v1::Column::EXPOSURE, "exposure"},
    // Predictions do not need it, so it reads back as the first entry.
    {v1::Column::WEIGHT, "ignored"},
};

using ProtoStrings = google::protobuf::RepeatedPtrField<std::string>;

ModelJson StringsToJson(const ProtoStrings& strings) {
  return std::vector<std::string>(strings.begin(), strings.end());
}

ModelJson SchemaToJson(const v1::Schema& schema) {
  const bool is_csv = schema.format() == v1::Schema::CSV;
  ModelJson json = {{"format", is_csv ? "csv" : "libsvm"}};
  if (schema.loss() != v1::LossKind()) json["loss"] = ChoiceName(schema.loss());
  if (FactsOf(schema.loss()).has_two_classes()) {
    json["positive"] = StringsToJson(schema.positive());
    json["negative"] = StringsToJson(schema.negative());
  }
  if (!schema.classes().empty()) json["classes"] = StringsToJson(schema.classes());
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

void AddIntercepts(const v1::Model& model, ModelJson& json) {
  const auto add = [](const std::vector<double>& intercepts, ModelJson& to) {
    if (intercepts.size() == 1) {
      to["intercept"] = intercepts[0];
    } else {
      to["intercepts"] = intercepts;
    }
  };
  if (!model.by_site()) return add(InterceptsOf(model), json);
  if (!model.site_column().empty()) json["site_column"] = model.site_column();
  json["site_intercepts"] = ModelJson::array();
  for (const v1::SiteIntercepts& site : model.sites()) {
    ModelJson entry = {{"name", site.name()}};
    add({site.intercepts().begin(), site.intercepts().end()}, entry);
    json["site_intercepts"].push_back(std::move(entry));
  }
}

bool IsFiniteModel(const v1::Model& model) {
  const auto finite = [](double value) { return std::isfinite(value); };
  const auto finite_site = [&](const v1::SiteIntercepts& site) {
    return std::ranges::all_of(site.intercepts(), finite);
  };
  return std::ranges::all_of(InterceptsOf(model), finite) &&
         std::ranges::all_of(model.sites(), finite_site) &&
         std::ranges::all_of(model.weights(), finite) &&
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

absl::Status ReadLabels(const nlohmann::json& json, v1::Schema* schema) {
  const std::string name = json.value("loss", "logistic");
  int loss = v1::LossKind_MIN;
  while (v1::LossKind_IsValid(loss) && ChoiceName(v1::LossKind_descriptor(), loss) != name) ++loss;
  if (!v1::LossKind_IsValid(loss)) return BadInput(Quoted(name), " is no loss");
  schema->set_loss(static_cast<v1::LossKind>(loss));
  if (FactsOf(schema->loss()).has_score_per_class()) {
    ReadStrings(json.at("classes"), schema->mutable_classes());
    if (schema->classes_size() < 2) return BadInput("it has fewer than two classes");
  } else if (FactsOf(schema->loss()).has_two_classes()) {
    ReadStrings(json.at("positive"), schema->mutable_positive());
    ReadStrings(json.at("negative"), schema->mutable_negative());
    if (schema->positive().empty() || schema->negative().empty()) {
      return BadInput("a class has no label");
    }
  }
  return absl::OkStatus();
}

absl::Status ReadSchema(const nlohmann::json& json, int weights, v1::Schema* schema) {
  RETURN_IF_ERROR(ReadLabels(json, schema));
  const int scores = ScoresPerRow(*schema);
  if (weights % scores != 0)
    return BadInput("it has ", weights, " weights for ", scores, " classes");
  schema->set_features(weights / scores);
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
  if (needed == schema->features()) return absl::OkStatus();
  return BadInput("it has ", schema->features(), " weights for ", needed, " features");
}

absl::StatusOr<std::vector<double>> ReadIntercepts(const nlohmann::json& json, int scores) {
  if (scores == 1) return std::vector{json.at("intercept").get<double>()};
  auto intercepts = json.at("intercepts").get<std::vector<double>>();
  if (std::ssize(intercepts) == scores) return intercepts;
  return BadInput("it has ", intercepts.size(), " intercepts for ", scores, " classes");
}

absl::Status ReadAllIntercepts(const nlohmann::json& json, v1::Model* model) {
  const int scores = ScoresPerRow(model->schema());
  if (!json.contains("site_intercepts")) {
    ASSIGN_OR_RETURN(const std::vector<double> intercepts, ReadIntercepts(json, scores));
    SetIntercepts(intercepts, *model);
    return absl::OkStatus();
  }
  model->set_by_site(true);
  model->set_site_column(json.value("site_column", ""));
  for (const auto& entry : json.at("site_intercepts").get_ref<const nlohmann::json::array_t&>()) {
    ASSIGN_OR_RETURN(const std::vector<double> intercepts, ReadIntercepts(entry, scores));
    v1::SiteIntercepts& site = *model->add_sites();
    site.set_name(entry.at("name").get<std::string>());
    site.mutable_intercepts()->Assign(intercepts.begin(), intercepts.end());
  }
  return absl::OkStatus();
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

  for (const auto& weight : json.at("weights").get_ref<const nlohmann::json::array_t&>()) {
    model->add_weights(weight.get<double>());
  }
  if (json.contains("dual")) {
    for (const auto& entry : json.at("dual")) model->add_dual(entry.get<double>());
  }
  if (json.contains("schema")) {
    RETURN_IF_ERROR(ReadSchema(json.at("schema"), model->weights_size(), model->mutable_schema()));
  }
  return ReadAllIntercepts(json, model);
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
  AddIntercepts(model, head);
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
  return At(path, ParseModel(json));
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
