#include "agent/policy/audit_log.h"

#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "common/files.h"
#include "common/job/job.h"
#include "common/job/keys.h"

namespace dgdmax {
namespace {

using AuditLine = nlohmann::ordered_json;

AuditLine StartLine(const char* event, const Request& request) {
  return {{"time", absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::Now(), absl::UTCTimeZone())},
          {"event", event},
          {"run", absl::StrFormat("%016x", request.run_id)},
          {"incarnation", request.incarnation}};
}

// Agents are sent only the task, so the defaults of a job's other keys would mislead.
AuditLine KeysOfTask(const v1::Task& task) {
  const v1::Job job = JobOfTask(task);
  AuditLine keys = AuditLine::parse(JobToJson(job), nullptr, /*allow_exceptions=*/false);
  if (keys.is_discarded()) return JobToYaml(job);
  for (const JobKey& key : JobKeys()) {
    if (!key.is_of_task()) keys.erase(key.name());
  }
  return keys;
}

}  // namespace

AuditLog::AuditLog(const std::string& folder, Request request, const Policy* policy)
    : path_(folder.empty() ? "" : folder + "/audit.jsonl"),
      request_(std::move(request)),
      policy_(policy) {}

absl::Status AuditLog::NoteVerdict(const absl::Status& verdict) {
  if (path_.empty()) return absl::OkStatus();
  AuditLine line = StartLine("job", request_);
  line["asked_by"] = {{"coordinator", Printable(request_.coordinator_address)},
                      {"authenticated", request_.authenticated}};
  line["agents"] = request_.agents;
  if (!request_.left_out.empty()) line["left_out"] = request_.left_out;
  line["job"] = KeysOfTask(request_.plan.task);
  line["policy"] = policy_ != nullptr ? AuditLine(Printable(policy_->path)) : AuditLine();
  if (policy_ != nullptr && policy_->roster) line["roster"] = policy_->roster->Digest();
  line["accepted"] = verdict.ok();
  // Without the private detail, so that the log holds no cell.
  if (!verdict.ok()) line["reason"] = Printable(std::string(verdict.message()));
  return AppendLine(path_, line.dump());
}

absl::Status AuditLog::NoteSending(Purpose purpose) {
  const PurposeFacts& facts = FactsOf(purpose);
  if (noted_[static_cast<int>(purpose)]) return absl::OkStatus();
  if (!request_.plan.MaySend(purpose)) {
    return Failure("this agent will not send ", facts.name, ", which is not on the job's list");
  }
  noted_.set(static_cast<int>(purpose));
  if (path_.empty()) return absl::OkStatus();
  AuditLine line = StartLine("sent", request_);
  line["kind"] = facts.name;
  line["to"] = ReceiverOf(purpose);
  line["masked"] = request_.plan.Masks(purpose, request_.agents);
  line["what"] = facts.carries;
  return AppendLine(path_, line.dump());
}

}  // namespace dgdmax
