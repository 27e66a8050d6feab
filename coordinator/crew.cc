#include "coordinator/crew.h"

#include <algorithm>
#include <limits>

#include "common/log.h"
#include "common/tls/key_roster.h"

namespace dgdmax {
namespace {

// How often signals, children and absences are looked at.
constexpr double kLookSeconds = 0.05;
constexpr double kNoDeadline = std::numeric_limits<double>::infinity();

absl::Status ErrorOf(int agent, const v1::AgentFailure& failure) {
  const std::string message =
      absl::StrCat("agent ", agent, ": ", Printable(failure.message().substr(0, 4000)));
  const absl::Status error = failure.kind() == v1::AgentFailure::KIND_BAD_INPUT  ? BadInput(message)
                             : failure.kind() == v1::AgentFailure::KIND_DIVERGED ? Diverged(message)
                                                                                 : Failure(message);
  return failure.local_detail().empty() ? error : WithPrivateDetail(error, failure.local_detail());
}

std::string DescribeLostLink(int agent, const v1::LinkLost& lost) {
  return absl::StrCat("agent ", agent, " lost its link to agent ", lost.neighbour(), ": ",
                      Printable(lost.reason().substr(0, 500)));
}

}  // namespace

Crew::Crew(const CoordinatorOptions& options, Transport* transport, RunBoard* board)
    : job_(options.job),
      options_(job_.run()),
      stop_requested_(options.stop_requested),
      abandon_requested_(options.abandon_requested),
      transport_(transport),
      launcher_(options.launcher),
      board_(board),
      streams_(options.topology.sites(), options_.heartbeat_timeout(), transport),
      remaining_(streams_.size()),
      absences_(streams_.size(), {transport->Now()}) {}

int64_t Crew::passes() const {
  uint64_t total = 0;
  for (const auto& [incarnation, passes] : passes_) total += passes;
  return static_cast<int64_t>(total);
}

void Crew::GoWithout(const v1::Dropout& dropout) {
  const int agent =
      dropout.agents_size() == 1 ? streams_.RankOf(dropout.agents(0)) : streams_.size();
  if (agent == streams_.size() || streams_.left_out(agent)) return;
  --remaining_;
  unheard_.insert(agent);
  streams_.LeaveOut(
      agent, absl::StrCat("the job goes on without it, since ", Printable(dropout.reason())));
  if (launcher_ != nullptr) launcher_->Kill(agent);
}

absl::Status Crew::Gather(double pause, uint64_t known) {
  gathering_ = true;
  leaver_ = -1;
  const double earliest = transport_->Now() + pause;
  double next_look = 0;
  double next_report = transport_->Now() + (launcher_ == nullptr ? 1 : 5);
  double report_gap = 2;
  // Notices that are still queued may tell of a loss.
  while (streams_.present_count() < remaining_ || streams_.has_notices() ||
         transport_->Now() < earliest || AwaitsObjections()) {
    const double now = transport_->Now();
    if (now >= next_look) {
      next_look = now + kLookSeconds;
      if (stop_requested_()) return absl::CancelledError("stopped by a signal");
      RETURN_IF_ERROR(CheckAbsences());
    }
    if (now >= next_report && streams_.present_count() < remaining_) {
      LogInfo("waiting for ", DescribeMissing());
      next_report = now + (report_gap = std::min(2 * report_gap, 60.0));
    }
    const absl::Status status = Poll(now < earliest ? earliest : kNoDeadline);
    if (!absl::IsAborted(status)) RETURN_IF_ERROR(status);
  }
  // A link has no chance to heal while an agent is awaited.
  for (auto& [ends, since] : link_troubles_) since += transport_->Now() - earliest;
  gathering_ = false;
  if (!joined_at_) joined_at_ = transport_->Now();
  incarnation_ = std::max({incarnation_, newest_seen_, known}) + 1;
  passes_[incarnation_] = 0;
  answers_.clear();
  return absl::OkStatus();
}

// A site that is left out of a masked job may be running, and then gets the time to dial. An
// agent of release 0.1.0 pauses for 3 s between its calls.
bool Crew::AwaitsObjections() const {
  constexpr double kObjectionSeconds = 5;
  return job_.task().secure_aggregation() && is_remote() && !unheard_.empty() &&
         transport_->Now() < started_ + kObjectionSeconds;
}

bool Crew::CanGiveUp() const {
  return job_.graph().has_min_agents() && remaining_ > job_.graph().min_agents() && !finished_;
}

absl::Status Crew::CheckAbsences() {
  // For the right process to join, if the one of another version was a stray.
  constexpr double kGraceSeconds = 2;
  const double now = transport_->Now();
  for (int agent = 0; agent < streams_.size(); ++agent) {
    if (!is_missing(agent)) continue;
    const Absence& absence = absences_[agent];
    // Only a certificate shows that it was the site which called.
    const bool cannot_join = !absence.other_version.empty() && absence.reason.empty() &&
                             job_.site().has_tls_cert() &&
                             now > absence.other_version_since + kGraceSeconds;
    // A resumed run takes no --without, and can lose the site only by waiting for it.
    if (cannot_join && !(resumed_ && CanGiveUp())) {
      return BadInput("agent ", site(agent), " is ", absence.other_version,
                      "; upgrade the older of the two, or leave the site out with ",
                      resumed_ ? "--min-agents" : "--without");
    }
    const double away = streams_.pulse().Watched(absence.since, now);
    const bool enough_are_here =
        CanGiveUp() && streams_.present_count() >= job_.graph().min_agents();
    if (absence.reason.empty() && resumed_ && enough_are_here && away > options_.rejoin_wait()) {
      RETURN_IF_ERROR(GiveUp(
          agent, "",
          absl::StrCat("did not return within ", options_.rejoin_wait(), " s (--rejoin-wait)")));
    } else if (absence.reason.empty() && away > options_.start_wait()) {
      RETURN_IF_ERROR(
          GiveUp(agent, DescribeMissing(),
                 absl::StrCat("did not join within ", options_.start_wait(), " s (--start-wait)")));
    }
    if (!absence.reason.empty() && away > options_.rejoin_wait()) {
      RETURN_IF_ERROR(
          GiveUp(agent, NameOfMissing(agent),
                 absl::StrCat("was lost (", absence.reason, ") and did not return within ",
                              options_.rejoin_wait(), " s (--rejoin-wait)")));
    }
    // A child that does not dial in is frozen. Many that start at once are slow, though.
    if (launcher_ != nullptr && away > options_.heartbeat_timeout() + 5 + 0.2 * streams_.size()) {
      launcher_->Kill(agent);
    }
  }
  return absl::OkStatus();
}

absl::Status Crew::GiveUp(int agent, const std::string& subject, const std::string& cause) {
  const v1::GraphOptions& graph = job_.graph();
  if (!CanGiveUp()) {
    return Failure(subject, " ", cause,
                   finished_                ? ", and the run's finished model stays"
                   : graph.has_min_agents() ? absl::StrCat(", and --min-agents ",
                                                           graph.min_agents(), " would not remain")
                                            : ", and the job has no --min-agents");
  }
  v1::Dropout& dropout = dropouts_.emplace_back();
  dropout.add_agents(site(agent));
  dropout.set_reason("it " + cause);
  GoWithout(dropout);
  return absl::OkStatus();
}

std::string Crew::DescribeMissing() const {
  constexpr int kMostNamed = 20;
  const int missing = remaining_ - streams_.present_count();
  std::string text;
  for (int agent = 0, named = 0; agent < streams_.size() && named < kMostNamed; ++agent) {
    if (is_missing(agent)) absl::StrAppend(&text, named++ == 0 ? "" : ", ", NameOfMissing(agent));
  }
  if (missing > kMostNamed) absl::StrAppend(&text, " and ", missing - kMostNamed, " more");
  return text;
}

std::string Crew::NameOfMissing(int agent) const {
  const std::string& other = absences_[agent].other_version;
  return absl::StrCat("agent ", site(agent), other.empty() ? "" : " (" + other + ")");
}

void Crew::Send(int site, v1::CoordinatorMessage order) {
  order.set_incarnation(incarnation_);
  streams_.Send(streams_.RankOf(site), Payload::Serialize(order));
}

void Crew::SendToAll(v1::CoordinatorMessage order) {
  order.set_incarnation(incarnation_);
  const Payload payload = Payload::Serialize(order);
  for (int agent = 0; agent < streams_.size(); ++agent) streams_.Send(agent, payload);
}

absl::StatusOr<v1::AgentMessage> Crew::AwaitFrom(int site, Content content) {
  while (!answers_[content].contains(site)) RETURN_IF_ERROR(Poll(kNoDeadline));
  return std::move(answers_[content].extract(site).mapped());
}

absl::StatusOr<std::map<int, v1::AgentMessage>> Crew::AwaitFromAll(Content content) {
  while (std::ssize(answers_[content]) < remaining_) RETURN_IF_ERROR(Poll(kNoDeadline));
  return std::exchange(answers_[content], {});
}

absl::Status Crew::Poll(double deadline) {
  const double now = transport_->Now();
  if (now >= next_asking_) {
    next_asking_ = now + kLookSeconds;
    if (abandon_requested_()) return absl::CancelledError("abandoned between two checks");
  }
  if (launcher_ != nullptr && now >= next_reaping_ && !streams_.has_notices()) {
    next_reaping_ = now + kLookSeconds;
    RETURN_IF_ERROR(RestartEndedChildren());
  }
  std::optional<AgentStreams::Notice> notice =
      streams_.Poll(std::min(deadline, now + kLookSeconds));
  return notice ? Consider(*notice) : absl::OkStatus();
}

absl::Status Crew::Consider(AgentStreams::Notice& notice) {
  const int agent = notice.agent;
  const v1::AgentMessage& message = notice.message;
  if (notice.kind == AgentStreams::Notice::kTurnedAway && job_.task().secure_aggregation() &&
      !message.hello().allows_dropouts()) {
    return BadInput("agent ", site(agent), ": its policy refuses the job (allow_dropouts): ",
                    "a masked job that goes without it could reveal its part");
  }
  unheard_.erase(agent);
  if (streams_.left_out(agent)) return absl::OkStatus();
  if (notice.kind == AgentStreams::Notice::kLost) {
    if (launcher_ != nullptr && notice.fell_silent) launcher_->Kill(agent);
    return NoteLostAgent(agent, notice.reason);
  }
  if (notice.kind == AgentStreams::Notice::kOtherVersion) {
    Absence& absence = absences_[agent];
    if (is_missing(agent) && std::exchange(absence.other_version, notice.reason).empty())
      absence.other_version_since = transport_->Now();
    return absl::OkStatus();
  }
  board_->Edit([&](RunView& view) {
    AgentView& seen = *view.FindAgent(site(agent));
    seen.state = AgentState::kUp;
    if (message.has_counters()) seen.counters = message.counters();
    view.relayed_bytes = streams_.relay().bytes();
  });
  if (notice.kind == AgentStreams::Notice::kMessage) return ConsiderMessage(agent, notice.message);
  absences_[agent].other_version.clear();
  newest_seen_ = std::max(newest_seen_, message.incarnation());
  if (is_remote())
    LogInfo("agent ", site(agent), " joined (", streams_.present_count(), " of ", remaining_, ")");
  return absl::OkStatus();
}

absl::Status Crew::ConsiderMessage(int agent, v1::AgentMessage& message) {
  if (const auto counted = passes_.find(message.incarnation()); counted != passes_.end())
    counted->second = std::max<uint64_t>(counted->second, message.counters().passes());
  if (message.incarnation() != incarnation_) return absl::OkStatus();
  // No new attempt cures this, and it counts even if the losses that it caused were told first.
  if (TellsOfRosterRefusal(message.link_lost().reason())) {
    return BadInput(DescribeLostLink(site(agent), message.link_lost()));
  }
  if (gathering_) return absl::OkStatus();
  if (message.has_leaving()) leaver_ = agent;
  if (message.has_failure()) return ErrorOf(site(agent), message.failure());
  if (message.has_link_lost()) return NoteLostLink(agent, message.link_lost());
  answers_[message.content_case()][site(agent)].Swap(&message);
  return absl::OkStatus();
}

absl::Status Crew::NoteLostLink(int agent, const v1::LinkLost& lost) {
  const std::string description = DescribeLostLink(site(agent), lost);
  if (!job_.graph().reroute()) return absl::AbortedError(description);
  const std::pair<int, int> ends = std::minmax({site(agent), lost.neighbour()});
  const double now = transport_->Now();
  if (now - link_troubles_.emplace(ends, now).first->second > options_.rejoin_wait()) {
    v1::Dropout& dropout = dropouts_.emplace_back();
    dropout.add_agents(ends.first);
    dropout.add_agents(ends.second);
    dropout.set_reason(
        absl::StrCat("it did not heal within ", options_.rejoin_wait(), " s (", description, ")"));
    // This one kept the run from advancing, so the others had no chance to show that they healed.
    link_troubles_.clear();
  }
  return absl::AbortedError(description);
}

absl::Status Crew::NoteLostAgent(int agent, const std::string& reason) {
  absences_[agent].since = transport_->Now();
  absences_[agent].reason = reason;
  // Its links that have only just failed are not to blame.
  std::erase_if(link_troubles_, [&](const auto& trouble) {
    const auto& [ends, since] = trouble;
    return (ends.first == site(agent) || ends.second == site(agent)) &&
           transport_->Now() - since < 2 * options_.heartbeat_timeout();
  });
  board_->Edit([&](RunView& view) { view.FindAgent(site(agent))->state = AgentState::kLost; });
  const std::string message = absl::StrCat("agent ", site(agent), " is lost: ", reason);
  if (gathering_) LogWarning(message);
  return absl::AbortedError(message);
}

absl::Status Crew::RestartEndedChildren() {
  absl::Status fault;
  for (const Launcher::Exit& exit : launcher_->Reap()) {
    if (streams_.left_out(exit.agent)) continue;
    const std::string subject = absl::StrCat("agent ", exit.agent);
    if (exit.bad_input) return BadInput(subject, " ", exit.how);
    streams_.Drop(exit.agent);
    fault.Update(NoteLostAgent(exit.agent, "its process " + exit.how));
    if (stop_requested_()) continue;
    if (absences_[exit.agent].restarts++ >= options_.max_restarts()) {
      RETURN_IF_ERROR(GiveUp(exit.agent, subject,
                             absl::StrCat(exit.how, ", and is not restarted more than ",
                                          options_.max_restarts(), " times (--max-restarts)")));
      continue;
    }
    LogInfo("restarting agent ", exit.agent);
    RETURN_IF_ERROR(launcher_->Start(exit.agent));
  }
  return fault;
}

absl::Status Crew::DismissLeaver() {
  streams_.Dismiss(
      leaver_,
      MakeEnd(kExitStoppedEarly,
              "stopped by a signal; its checkpoint is saved, and the run waits for its return"));
  return NoteLostAgent(leaver_, "it was stopped by a signal");
}

void Crew::DismissAll(int exit_status, const std::string& message, bool run_is_over) {
  v1::End end = MakeEnd(exit_status, message);
  end.set_run_is_over(run_is_over);
  for (int agent = 0; launcher_ != nullptr && agent < streams_.size(); ++agent) {
    if (!streams_.present(agent)) launcher_->Kill(agent);
  }
  streams_.DismissAll(end);
}

}  // namespace dgdmax
