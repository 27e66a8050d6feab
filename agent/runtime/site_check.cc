#include "agent/runtime/site_check.h"

#include <ctime>

#include "agent/analyses/admission.h"
#include "agent/runtime/coordinator_link.h"
#include "common/job/job.h"
#include "common/log.h"
#include "common/tls/openssl.h"

namespace dgdmax {
namespace {

using Verdict = absl::StatusOr<std::string>;

absl::Status Unchecked(const char* why) { return absl::CancelledError(why); }

Verdict CheckCertificate(AgentSetup& setup) {
  RETURN_IF_ERROR(setup.LoadCertificate());
  const std::optional<Credentials>& own = setup.options.credentials;
  if (!own) return "there is none, so all is sent in plaintext";
  return absl::StrCat("it names ", own->party, ", and is valid until ",
                      UtcText(own->expiry.seconds));
}

// Whether the file can be used is one question, and whether the site agrees another.
Verdict CheckData(const AgentSetup& setup, const Plan& plan) {
  RETURN_IF_ERROR(setup.CheckDataIsReadable());
  if (!plan.reads_rows()) return "the job reads no rows";
  Site site = setup.options.site;
  site.policy.reset();
  site.allow_small_cells = true;
  ASSIGN_OR_RETURN(const DataFile file, AdmitRows(plan, site));
  if (file.is_table && file.table.has_header) {
    const absl::StatusOr<ColumnRoles> roles = AssignRoles(file.table.names, plan.task.data());
    RETURN_IF_ERROR(At(file.path, roles.status()));
    for (const std::string& name : roles->ignored_elsewhere) {
      LogWarning(file.path, ": the job ignores ", Quoted(name), ", which is not among its columns");
    }
  }
  if (!site.test.empty()) RETURN_IF_ERROR(ReadDataFile(site.test, plan.task.data()).status());
  for (const std::string& warning : file.warnings) LogWarning(warning);
  return absl::StrCat(file.path, " has ", file.rows(), " rows");
}

Verdict CheckPolicy(AgentSetup& setup, const std::optional<v1::Job>& job, bool has_rows) {
  if (!setup.options.credentials && setup.given.has_tls_cert())
    return Unchecked("its roster needs the certificate");
  RETURN_IF_ERROR(setup.LoadPolicy());
  const Site& site = setup.options.site;
  const std::string subject = site.policy ? site.policy->path : "there is none; the floor";
  if (!job) return site.policy ? subject + " is sound" : subject + " applies";
  const Plan plan = Compile(job->task());
  RETURN_IF_ERROR(AdmitTask(plan, ExpectedAttendance(*job, site.policy), site));
  if (has_rows) RETURN_IF_ERROR(AdmitRows(plan, site).status());
  return subject + " accepts the job";
}

absl::StatusOr<v1::End> GreetCoordinator(const AgentOptions& options, Transport& transport) {
  const StreamId stream =
      transport.Dial(options.coordinator_address, Service::kControl, kCoordinatorName);
  v1::AgentMessage greeting;
  *greeting.mutable_hello() = HelloOf(options);
  greeting.mutable_hello()->set_checks_only(true);
  transport.Send(stream, 0, Payload::Serialize(greeting));
  std::string trouble = "no answer; a firewall may drop the connection";
  const double patience = v1::RunOptions().heartbeat_timeout();
  for (Event event; transport.Now() - transport.LastHeard(stream) < patience;) {
    if (!transport.Next(transport.Now() + 0.1, &event) || event.stream != stream) continue;
    v1::CoordinatorMessage answer;
    if (event.kind == Event::kMessage && event.payload.ParseInto(&answer) && answer.has_end()) {
      if (answer.end().exit_status() == 0) return answer.end();
      return Failure(Printable(answer.end().message()));
    }
    trouble = event.kind == Event::kClosed ? event.reason : "it sent a malformed message";
    break;
  }
  if (trouble.ends_with("connection refused")) trouble += "; is it started?";
  return Failure("cannot reach ", options.coordinator_address, ": ", trouble,
                 AdviceOnProxy(options));
}

Verdict CheckClock(const absl::StatusOr<v1::End>& answer) {
  constexpr double kToleratedSeconds = 120;
  if (!answer.ok())
    return absl::CancelledError("without the coordinator's time, see yourself that it is " +
                                UtcText(std::time(nullptr)));
  const double ahead =
      static_cast<double>(std::time(nullptr)) - static_cast<double>(answer->clock());
  const std::string gap = absl::StrCat("it is ", std::llround(std::abs(ahead)), " s ",
                                       ahead < 0 ? "behind" : "ahead of", " the coordinator's");
  if (std::abs(ahead) <= kToleratedSeconds) return gap;
  return Failure(gap, "; certificates and the audit log need the right time, so use NTP on both");
}

}  // namespace

std::vector<SiteFinding> CheckSite(AgentSetup setup, const std::string& job_path) {
  std::vector<SiteFinding> findings;
  const auto note = [&](const char* topic, Verdict verdict) {
    return findings.emplace_back(SiteFinding{topic, std::move(verdict)}).verdict.ok();
  };
  const bool certified = note("certificate", CheckCertificate(setup));
  std::optional<v1::Job> job;
  if (!job_path.empty()) {
    absl::StatusOr<v1::Job> read = ReadJobFile(job_path);
    if (read.ok()) ApplyImpliedKeys(job.emplace(*read));
    note("job", read.ok() ? Verdict(job_path) : read.status());
  }
  const bool has_rows = note("data", job ? CheckData(setup, Compile(job->task()))
                                         : Unchecked("name the job with --job FILE"));
  note("policy", CheckPolicy(setup, job, has_rows));
  FolderLock lock;
  const absl::StatusOr<bool> locked = setup.LockState(lock);
  note("state", locked.ok()
                    ? Verdict(setup.options.state +
                              (*locked ? " can be written" : " is in use by a running agent"))
                    : locked.status());
  // That agent has the port.
  if (!locked.value_or(true)) setup.listen.clear();

  absl::StatusOr<v1::End> answer = Unchecked("that needs the certificate");
  if (certified) {
    auto transport = setup.OpenTransport();
    if (!setup.listen.empty()) {
      note("port",
           transport.ok() ? Verdict("it can listen on " + setup.listen) : transport.status());
      setup.listen.clear();
      if (!transport.ok()) transport = setup.OpenTransport();
    }
    answer = transport.ok() ? GreetCoordinator(setup.options, **transport) : transport.status();
  }
  note("coordinator", answer.ok()
                          ? Verdict(setup.options.coordinator_address + " accepts this agent")
                          : answer.status());
  note("clock", CheckClock(answer));
  return findings;
}

}  // namespace dgdmax
