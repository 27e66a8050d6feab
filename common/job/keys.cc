#include "common/job/keys.h"

#include <algorithm>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "common/job/job.h"
#include "common/job/values.h"

namespace dgdmax {
namespace {

using google::protobuf::Message;
using Field = JobKey::Field;

constexpr size_t kMaxValueBytes = 4096;
constexpr int kMaxListLength = 10000;

void CollectKeys(const google::protobuf::Descriptor& type, const std::vector<const Field*>& parents,
                 std::vector<JobKey>& keys) {
  for (int i = 0; i < type.field_count(); ++i) {
    const Field* field = type.field(i);
    if (field->options().HasExtension(v1::key)) {
      keys.emplace_back(parents, field);
    } else if (field->message_type() != nullptr && !field->is_repeated()) {
      std::vector<const Field*> deeper = parents;
      deeper.push_back(field);
      CollectKeys(*field->message_type(), deeper, keys);
    }
  }
}

// A switch that is set to false asks for nothing.
bool IsInForce(const JobKey& key, const v1::Job& job) {
  return key.IsSet(job) && !(key.is_switch() && key.Values(job)[0] == "false");
}

// `index` is ignored unless the field is repeated.
std::string FieldText(const Message& holder, const Field* field, int index) {
  const google::protobuf::Reflection& access = *holder.GetReflection();
  const bool list = field->is_repeated();
  switch (field->cpp_type()) {
    case Field::CPPTYPE_STRING:
      return list ? access.GetRepeatedString(holder, field, index)
                  : access.GetString(holder, field);
    case Field::CPPTYPE_DOUBLE:
      return RealValueText(access.GetDouble(holder, field));
    case Field::CPPTYPE_BOOL:
      return access.GetBool(holder, field) ? "true" : "false";
    case Field::CPPTYPE_ENUM:
      return ChoiceName(field->enum_type(), access.GetEnumValue(holder, field));
    case Field::CPPTYPE_INT32:
      return absl::StrCat(list ? access.GetRepeatedInt32(holder, field, index)
                               : access.GetInt32(holder, field));
    case Field::CPPTYPE_INT64:
      return absl::StrCat(access.GetInt64(holder, field));
    default:
      return absl::StrCat(access.GetUInt64(holder, field));
  }
}

absl::Status CheckKeyRange(const v1::Key& facts, double value) {
  const auto rule = [](const char* relation, double bound) {
    return BadInput("must be ", relation, " ", RealValueText(bound));
  };
  if (facts.has_at_least() && value < facts.at_least()) return rule("at least", facts.at_least());
  if (facts.has_above() && value <= facts.above()) return rule("above", facts.above());
  if (facts.has_at_most() && value > facts.at_most()) return rule("at most", facts.at_most());
  if (facts.has_below() && value >= facts.below()) return rule("below", facts.below());
  return absl::OkStatus();
}

absl::Status StoreText(const JobKey& key, const std::string& text, Message& holder) {
  if (text.empty()) return BadInput("must not be empty");
  if (text.find('\0') != std::string::npos) return BadInput("must not hold a zero byte");
  if (key.is_list()) {
    holder.GetReflection()->AddString(&holder, &key.field(), text);
  } else {
    holder.GetReflection()->SetString(&holder, &key.field(), text);
  }
  return absl::OkStatus();
}

absl::Status StoreReal(const JobKey& key, const std::string& text, Message& holder) {
  const std::optional<double> value = ParseRealValue(text);
  if (!value) return BadInput("must be a finite number");
  RETURN_IF_ERROR(CheckKeyRange(key.facts(), *value));
  // Adding zero turns -0 into 0, whose reciprocal has the sign that users mean.
  holder.GetReflection()->SetDouble(&holder, &key.field(), *value + 0.0);
  return absl::OkStatus();
}

absl::Status StoreWhole(const JobKey& key, const std::string& text, Message& holder) {
  const google::protobuf::Reflection& access = *holder.GetReflection();
  const Field* field = &key.field();
  const std::optional<int64_t> value = ParseWholeValue(text);
  if (field->cpp_type() == Field::CPPTYPE_UINT64) {
    auto natural = static_cast<uint64_t>(value.value_or(0));
    if (value ? *value < 0 : !absl::SimpleAtoi(text, &natural)) {
      return BadInput("must be a whole number from 0 to ", std::numeric_limits<uint64_t>::max());
    }
    RETURN_IF_ERROR(CheckKeyRange(key.facts(), static_cast<double>(natural)));
    access.SetUInt64(&holder, field, natural);
    return absl::OkStatus();
  }
  if (!value) return BadInput("must be a whole number below 2^63");
  RETURN_IF_ERROR(CheckKeyRange(key.facts(), static_cast<double>(*value)));
  if (field->cpp_type() == Field::CPPTYPE_INT64) {
    access.SetInt64(&holder, field, *value);
  } else {
    if (*value != static_cast<int32_t>(*value)) return BadInput("must be below 2^31");
    const auto store = key.is_list() ? &google::protobuf::Reflection::AddInt32
                                     : &google::protobuf::Reflection::SetInt32;
    (access.*store)(&holder, field, static_cast<int32_t>(*value));
  }
  return absl::OkStatus();
}

absl::Status StoreSwitch(const JobKey& key, const std::string& text, Message& holder) {
  const std::optional<bool> value = ParseSwitchValue(text);
  if (!value) return BadInput("must be true or false");
  holder.GetReflection()->SetBool(&holder, &key.field(), *value);
  return absl::OkStatus();
}

absl::Status StoreChoice(const JobKey& key, const std::string& text, Message& holder) {
  const std::vector<std::string> choices = key.Choices();
  const auto found = std::find(choices.begin(), choices.end(), text);
  if (found == choices.end()) {
    return BadInput("must be one of ", absl::StrJoin(choices, ", "),
                    SuggestSpelling(text, choices));
  }
  const int index = static_cast<int>(found - choices.begin());
  holder.GetReflection()->SetEnum(&holder, &key.field(), key.field().enum_type()->value(index));
  return absl::OkStatus();
}

absl::Status StoreValue(const JobKey& key, const std::string& text, Message& holder) {
  if (text.size() > kMaxValueBytes) return BadInput("the limit is ", kMaxValueBytes, " bytes");
  if (key.is_list() && holder.GetReflection()->FieldSize(holder, &key.field()) >= kMaxListLength) {
    return BadInput("the limit is ", kMaxListLength, " values");
  }
  switch (key.field().cpp_type()) {
    case Field::CPPTYPE_STRING:
      return StoreText(key, text, holder);
    case Field::CPPTYPE_DOUBLE:
      return StoreReal(key, text, holder);
    case Field::CPPTYPE_BOOL:
      return StoreSwitch(key, text, holder);
    case Field::CPPTYPE_ENUM:
      return StoreChoice(key, text, holder);
    default:
      return StoreWhole(key, text, holder);
  }
}

}  // namespace

JobKey::JobKey(std::vector<const Field*> parents, const Field* field)
    : parents_(std::move(parents)), field_(field), name_(field->name()) {
  DGDMAX_CHECK(!is_list() || is_text() || field->cpp_type() == Field::CPPTYPE_INT32);
}

std::string JobKey::flag() const { return "--" + absl::StrReplaceAll(name(), {{"_", "-"}}); }

std::vector<std::string> JobKey::Choices() const {
  std::vector<std::string> choices(facts().names().begin(), facts().names().end());
  if (const google::protobuf::EnumDescriptor* type = field_->enum_type()) {
    for (int i = 0; i < type->value_count(); ++i) {
      choices.push_back(ChoiceName(type, type->value(i)->number()));
    }
  }
  return choices;
}

bool JobKey::HasDefault() const {
  if (field_->has_default_value()) return true;
  return (is_switch() || field_->enum_type() != nullptr) && !facts().derived_default();
}

bool JobKey::IsSet(const v1::Job& job) const {
  const Message& holder = Holder(job);
  return is_list() ? holder.GetReflection()->FieldSize(holder, field_) > 0
                   : holder.GetReflection()->HasField(holder, field_);
}

std::vector<std::string> JobKey::Values(const v1::Job& job) const {
  if (!IsSet(job) && !HasDefault()) return {};
  const Message& holder = Holder(job);
  std::vector<std::string> values(is_list() ? holder.GetReflection()->FieldSize(holder, field_)
                                            : 1);
  for (int i = 0; i < values.size(); ++i) values[i] = FieldText(holder, field_, i);
  return values;
}

absl::Status JobKey::Set(const std::string& text, const std::string& shown_name,
                         v1::Job& job) const {
  absl::Status status = StoreValue(*this, text, MutableHolder(job));
  if (status.ok()) return status;
  return BadInput(shown_name, " is ", Quoted(text), ", but ", status.message());
}

void JobKey::Clear(v1::Job& job) const {
  if (!IsSet(job)) return;
  Message& holder = MutableHolder(job);
  holder.GetReflection()->ClearField(&holder, field_);
}

const Message& JobKey::Holder(const v1::Job& job) const {
  const Message* holder = &job;
  for (const Field* step : parents_) holder = &holder->GetReflection()->GetMessage(*holder, step);
  return *holder;
}

Message& JobKey::MutableHolder(v1::Job& job) const {
  Message* holder = &job;
  for (const Field* step : parents_) holder = holder->GetReflection()->MutableMessage(holder, step);
  return *holder;
}

const std::vector<JobKey>& JobKeys() {
  static const std::vector<JobKey>* const keys = [] {
    auto* collected = new std::vector<JobKey>;
    CollectKeys(*v1::Job::descriptor(), {}, *collected);
    // `init --renew` compares job files byte by byte, so the keys from `tol` on keep their released
    // place behind those of the graph.
    const auto at = [&](const char* name) {
      return std::ranges::find(*collected, name, &JobKey::name);
    };
    std::rotate(at("tol"), at("agents"), at("transport"));
    return collected;
  }();
  return *keys;
}

const JobKey* FindJobKey(std::string_view name) {
  for (const JobKey& key : JobKeys()) {
    if (key.name() == name) return &key;
  }
  return nullptr;
}

const JobKey* FindRival(const JobKey& key, const v1::Job& job) {
  if (key.IsSet(job) && !IsInForce(key, job)) return nullptr;
  const auto excludes = [](const JobKey& one, const JobKey& other) {
    return std::ranges::count(one.facts().excludes(), other.name()) > 0;
  };
  for (const JobKey& rival : JobKeys()) {
    if ((excludes(key, rival) || excludes(rival, key)) && IsInForce(rival, job)) return &rival;
  }
  return nullptr;
}

v1::Job JobOfTask(const v1::Task& task) {
  v1::Job job;
  *job.mutable_task() = task;
  return job;
}

void OverrideJob(const v1::Job& overrides, v1::Job& job) {
  for (const JobKey& key : JobKeys()) {
    if (key.IsSet(overrides)) key.Clear(job);
    if (!IsInForce(key, overrides)) continue;
    while (const JobKey* rival = FindRival(key, job)) rival->Clear(job);
  }
  job.MergeFrom(overrides);
}

std::string ChoiceName(const google::protobuf::EnumDescriptor* type, int value) {
  const google::protobuf::EnumValueDescriptor* choice = type->FindValueByNumber(value);
  if (choice == nullptr) return absl::StrCat(value);
  // The prefix has one word for each capital of the type's name: METHOD_KIND_ for MethodKind.
  std::string name(choice->name());
  for (const char letter : type->name()) {
    if (absl::ascii_isupper(letter)) name.erase(0, name.find('_') + 1);
  }
  return absl::StrReplaceAll(absl::AsciiStrToLower(name), {{"_", "-"}});
}

}  // namespace dgdmax
