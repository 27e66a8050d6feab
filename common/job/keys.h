#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/base/status.h"
#include "proto/job.pb.h"

namespace dgdmax {

// A leaf field of v1::Job, which users know as a key of the job file and as a flag.
class JobKey {
 public:
  using Field = google::protobuf::FieldDescriptor;

  // `parents` lead from the job to the message that has `field`.
  JobKey(std::vector<const Field*> parents, const Field* field);

  const Field& field() const { return *field_; }
  const std::string& name() const { return name_; }
  std::string flag() const;
  const v1::Key& facts() const { return field_->options().GetExtension(v1::key); }
  bool is_list() const { return field_->is_repeated(); }
  bool is_switch() const { return field_->cpp_type() == Field::CPPTYPE_BOOL; }
  bool is_text() const { return field_->cpp_type() == Field::CPPTYPE_STRING; }
  // Whether agents are sent it.
  bool is_of_task() const { return parents_.front()->message_type() == v1::Task::descriptor(); }
  // Whether a policy's `settings` list its values.
  bool is_setting() const {
    return facts().discloses() == v1::Key::CELLS || facts().discloses() == v1::Key::SAMPLE;
  }
  // The values of an enum, or the names that a path may be instead.
  std::vector<std::string> Choices() const;
  // False where leaving the key out means something that no value of it does.
  bool HasDefault() const;

  bool IsSet(const v1::Job& job) const;
  // As users write them. A key that is not set gives its default, if it has one.
  std::vector<std::string> Values(const v1::Job& job) const;

  // Sets the key, or appends to a list. An error starts with `shown_name` and gives the rule.
  absl::Status Set(const std::string& text, const std::string& shown_name, v1::Job& job) const;
  void Clear(v1::Job& job) const;

 private:
  const google::protobuf::Message& Holder(const v1::Job& job) const;
  google::protobuf::Message& MutableHolder(v1::Job& job) const;

  std::vector<const Field*> parents_;
  const Field* field_;
  std::string name_;
};

// In the order of the proto files.
const std::vector<JobKey>& JobKeys();

// Null if there is no such key.
const JobKey* FindJobKey(std::string_view name);

// A job with no other keys, since keys are read from jobs.
v1::Job JobOfTask(const v1::Task& task);

// Replaces the keys of `job` that `overrides` sets, and drops the keys that they exclude.
void OverrideJob(const v1::Job& overrides, v1::Job& job);

// A key that is set in `job` and cannot be given together with `key`, or null.
const JobKey* FindRival(const JobKey& key, const v1::Job& job);

}  // namespace dgdmax
