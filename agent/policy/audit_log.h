#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "agent/policy/policy.h"
#include "common/job/plan.h"

namespace dgdmax {

// One attempt at a job, as the coordinator asked for it.
struct Request {
  const Plan& plan;
  uint64_t run_id = 0;
  uint64_t incarnation = 0;
  int agents = 0;
  std::string coordinator_address;
  // Whether a certificate proved who that is.
  bool authenticated = false;
  // The sites that it goes without.
  std::vector<int> left_out;
};

// Appends to audit.jsonl what was asked of a site and what left it. Nothing may leave unless its
// line was written.
class AuditLog {
 public:
  // With no `folder`, it writes nothing. `policy` may be null.
  AuditLog(const std::string& folder, Request request, const Policy* policy);

  // The job is refused if `verdict` is an error.
  absl::Status NoteVerdict(const absl::Status& verdict);
  // To be called before the purpose's first message. It fails for one that the task has no use for.
  absl::Status NoteSending(Purpose purpose);

 private:
  const std::string path_;
  const Request request_;
  const Policy* const policy_;
  Releases noted_;
};

}  // namespace dgdmax
