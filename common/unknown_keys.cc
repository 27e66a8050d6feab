#include "common/unknown_keys.h"

#include "common/job/job.h"
#include "common/job/keys.h"
#include "common/version.h"

namespace dgdmax {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// The task and all messages in it. A path is that of Begin.key_names, up to the last number.
using TaskParts = std::vector<std::pair<std::string, const Message*>>;

std::vector<const FieldDescriptor*> FieldsSetIn(const Message& part) {
  std::vector<const FieldDescriptor*> fields;
  part.GetReflection()->ListFields(part, &fields);
  return fields;
}

TaskParts PartsOf(const v1::Task& task) {
  TaskParts parts = {{"", &task}};
  for (size_t next = 0; next < parts.size(); ++next) {
    const auto [path, part] = parts[next];
    for (const FieldDescriptor* field : FieldsSetIn(*part)) {
      if (field->message_type() == nullptr) continue;
      parts.emplace_back(absl::StrCat(path, field->number(), "."),
                         &part->GetReflection()->GetMessage(*part, field));
    }
  }
  return parts;
}

}  // namespace

void NameKeysOfTask(v1::Begin& begin) {
  begin.set_version(Version());
  for (const auto& [path, part] : PartsOf(begin.task())) {
    for (const FieldDescriptor* field : FieldsSetIn(*part)) {
      const JobKey* key = FindJobKey(field->name());
      std::string name = key == nullptr ? "the keys of " + field->name() : key->flag();
      if (const auto* choices = field->enum_type())
        name += " " + ChoiceName(choices, part->GetReflection()->GetEnumValue(*part, field));
      (*begin.mutable_key_names())[absl::StrCat(path, field->number())] = name;
    }
  }
}

absl::Status CheckTaskIsKnown(const v1::Begin& begin) {
  for (const auto& [path, part] : PartsOf(begin.task())) {
    // The task is proto2, which also keeps an enum's unknown value here.
    const auto& unknown = part->GetReflection()->GetUnknownFields(*part);
    if (unknown.empty()) continue;
    const int number = unknown.field(0).number();
    const auto named = begin.key_names().find(absl::StrCat(path, number));
    const FieldDescriptor* known = part->GetDescriptor()->FindFieldByNumber(number);
    const std::string name = named != begin.key_names().end() ? Quoted(named->second)
                             : known != nullptr
                                 ? "the value of " + known->name()
                                 : absl::StrCat("field ", number, " of ", part->GetTypeName());
    return BadInput("it runs dgdmax ", Version(), ", and does not know ", name,
                    " in the job from dgdmax ", Quoted(begin.version()), "; upgrade this site");
  }
  return absl::OkStatus();
}

}  // namespace dgdmax
