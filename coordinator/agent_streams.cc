#include "coordinator/agent_streams.h"

#include <algorithm>
#include <ctime>

#include "common/log.h"
#include "common/net/address.h"
#include "common/tls/credentials.h"
#include "common/version.h"

namespace dgdmax {
namespace {

// How long a stream stays open for its last message to arrive.
constexpr double kDepartureSeconds = 2;

// Empty if the agent speaks the coordinator's protocol.
std::string DescribeOtherVersion(const v1::Hello& hello) {
  if (hello.protocol_version() == kProtocolVersion) return "";
  return absl::StrCat(
      "too ", hello.protocol_version() < kProtocolVersion ? "old" : "new", ": it runs dgdmax ",
      hello.version().empty() ? "0.1.0" : Printable(hello.version().substr(0, 40)),
      " with protocol version ", hello.protocol_version(), ", and the coordinator runs dgdmax ",
      Version(), " with protocol version ", kProtocolVersion);
}

}  // namespace

v1::End MakeEnd(int exit_status, const std::string& message) {
  v1::End end;
  end.set_exit_status(exit_status);
  end.set_message(Printable(message));
  return end;
}

AgentStreams::AgentStreams(std::vector<int> sites, double heartbeat_timeout, Transport* transport)
    : sites_(std::move(sites)),
      transport_(transport),
      pulse_(heartbeat_timeout),
      relay_(transport),
      members_(sites_.size()) {
  v1::CoordinatorMessage heartbeat;
  heartbeat.set_heartbeat_timeout(heartbeat_timeout);
  heartbeat_ = Payload::Serialize(heartbeat);
}

int AgentStreams::RankOf(int site) const {
  const auto found = std::ranges::lower_bound(sites_, site);
  return found != sites_.end() && *found == site ? found - sites_.begin() : size();
}

std::optional<AgentStreams::Notice> AgentStreams::Poll(double deadline) {
  if (notices_.empty()) {
    if (Event event; transport_->Next(std::min(deadline, pulse_.next_beat()), &event))
      Handle(event);
    if (pulse_.Beat(transport_->Now())) Beat();
  }
  if (notices_.empty()) return std::nullopt;
  return notices_.Pop();
}

void AgentStreams::Send(int agent, const Payload& message) {
  if (present(agent)) transport_->Send(members_[agent].attachment->stream, 0, message);
}

void AgentStreams::Handle(const Event& event) {
  if (event.kind == Event::kClosed) return HandleClosed(event);
  if (departing_.contains(event.stream)) return;
  const auto known = agent_of_.find(event.stream);
  if (event.tag != 0 && known != agent_of_.end()) return Forward(known->second, event);
  v1::AgentMessage message;
  const bool parsed = event.payload.ParseInto(&message);
  if (known == agent_of_.end()) {
    if (parsed && message.has_hello()) return Greet(event.stream, message);
    return Refuse(event.stream, "the first message is not a hello");
  }
  const int agent = known->second;
  if (members_[agent].attachment->stream != event.stream) return;
  if (!parsed) return Lose(agent, "it sent a malformed message");
  notices_.Push({Notice::kMessage, agent, std::move(message)});
}

void AgentStreams::Forward(int agent, const Event& event) {
  const int to = event.tag > INT32_MAX ? size() : RankOf(static_cast<int>(event.tag - 1));
  if (members_[agent].attachment->stream != event.stream || to == size() || !present(to)) return;
  const absl::Status status =
      relay_.Forward(site(agent), site(to), members_[to].attachment->stream, event.payload);
  if (!status.ok()) Lose(agent, std::string(status.message()));
}

void AgentStreams::HandleClosed(const Event& event) {
  departing_.erase(event.stream);
  const auto known = agent_of_.find(event.stream);
  if (known == agent_of_.end()) return;
  Member& member = members_[known->second];
  if (member.attachment->stream == event.stream) return Lose(known->second, event.reason);
  member.contender.reset();
  agent_of_.erase(known);
}

absl::Status AgentStreams::CheckHello(StreamId stream, const v1::Hello& hello) {
  if (const absl::Status proof = transport_->Admit(stream, AgentName(hello.id())); !proof.ok()) {
    return BadInput("the caller claims to be agent ", hello.id(), ", but ", proof.message());
  }
  if (RankOf(hello.id()) == size()) {
    return BadInput("there is no agent ", hello.id(), " in this job, whose ids are ",
                    sites_.front(), " to ", sites_.back());
  }
  if (hello.address().empty()) return absl::OkStatus();
  return At("the agent's advertised address", Address::Parse(hello.address()).status());
}

void AgentStreams::Greet(StreamId stream, const v1::AgentMessage& message) {
  const v1::Hello& hello = message.hello();
  if (const absl::Status status = CheckHello(stream, hello); !status.ok()) {
    return Refuse(stream, std::string(status.message()));
  }
  const int agent = RankOf(hello.id());
  // Whatever its version, a site that is left out may object to that.
  if (left_out(agent) && !hello.checks_only()) {
    notices_.Push({Notice::kTurnedAway, agent, message});
    return SendLast(stream, MakeEnd(kExitStoppedEarly, members_[agent].farewell));
  }
  if (const std::string other = DescribeOtherVersion(hello); !other.empty()) {
    if (!hello.checks_only()) notices_.Push({Notice::kOtherVersion, agent, {}, other});
    return Refuse(stream, absl::StrCat("agent ", hello.id(), " is ", other));
  }
  if (hello.checks_only()) {
    LogInfo("agent ", hello.id(), " has checked its way here");
    v1::End end;
    end.set_clock(std::time(nullptr));
    return SendLast(stream, end);
  }
  transport_->Send(stream, 0, heartbeat_);
  const Attachment attachment{stream, hello.address(), hello.process_token(), message.incarnation(),
                              transport_->Now()};
  Member& member = members_[agent];
  if (!member.attachment) return Attach(agent, attachment);
  if (member.contender) {
    transport_->Close(member.contender->stream);
    agent_of_.erase(member.contender->stream);
  }
  member.contender = attachment;
  agent_of_[stream] = agent;
  if (member.attachment->process_token == hello.process_token()) Lose(agent, "it dialled again");
}

void AgentStreams::Attach(int agent, const Attachment& attachment) {
  members_[agent].attachment = attachment;
  agent_of_[attachment.stream] = agent;
  ++present_count_;
  Notice notice{Notice::kJoined, agent};
  notice.message.set_incarnation(attachment.incarnation);
  notices_.Push(std::move(notice));
}

void AgentStreams::Lose(int agent, const std::string& reason, bool fell_silent) {
  notices_.Push({Notice::kLost, agent, {}, reason, fell_silent});
  Drop(agent);
}

void AgentStreams::Drop(int agent) {
  if (!present(agent)) return;
  Member& member = members_[agent];
  const StreamId stream = std::exchange(member.attachment, std::nullopt)->stream;
  if (!departing_.contains(stream)) transport_->Close(stream);
  agent_of_.erase(stream);
  --present_count_;
  if (const auto successor = std::exchange(member.contender, std::nullopt))
    Attach(agent, *successor);
}

void AgentStreams::Dismiss(int agent, const v1::End& end) {
  if (!present(agent)) return;
  SendLast(members_[agent].attachment->stream, end);
  Drop(agent);
}

void AgentStreams::DismissAll(const v1::End& end) {
  const double deadline = transport_->Now() + kDepartureSeconds;
  for (int agent = 0; agent < size(); ++agent) Dismiss(agent, end);
  while ((present_count_ > 0 || !departing_.empty()) && transport_->Now() < deadline) {
    const std::optional<Notice> notice = Poll(deadline);
    if (notice && notice->kind == Notice::kJoined) Dismiss(notice->agent, end);
  }
}

void AgentStreams::Refuse(StreamId stream, const std::string& reason) {
  constexpr size_t kMostRemembered = 1000;
  if (logged_refusals_.size() > kMostRemembered) logged_refusals_.clear();
  if (logged_refusals_.insert(reason).second) LogWarning("refused an agent: ", reason);
  SendLast(stream, MakeEnd(kExitBadInput, "the coordinator refused it: " + reason));
}

void AgentStreams::SendLast(StreamId stream, const v1::End& end) {
  v1::CoordinatorMessage message;
  *message.mutable_end() = end;
  transport_->Send(stream, 0, Payload::Serialize(message));
  departing_[stream] = transport_->Now();
}

void AgentStreams::Beat() {
  const double now = transport_->Now();
  for (int agent = 0; agent < size(); ++agent) {
    Member& member = members_[agent];
    if (!member.attachment) continue;
    const double heard = transport_->LastHeard(member.attachment->stream);
    if (member.contender && heard > member.contender->since + 2 * pulse_.interval()) {
      const StreamId duplicate = std::exchange(member.contender, std::nullopt)->stream;
      agent_of_.erase(duplicate);
      Refuse(duplicate, absl::StrCat("duplicate id: agent ", site(agent), " is already attached",
                                     member.attachment->address.empty() ? "" : ", from ",
                                     member.attachment->address));
    }
    if (member.contender) transport_->Send(member.contender->stream, 0, heartbeat_);
    Send(agent, heartbeat_);
    if (pulse_.IsSilent(heard, now)) {
      Lose(agent, absl::StrCat("silent for ", pulse_.timeout(), " s"), /*fell_silent=*/true);
    }
  }
  std::erase_if(departing_, [&](const auto& entry) {
    if (now - entry.second < kDepartureSeconds) return false;
    transport_->Close(entry.first);
    return true;
  });
}

}  // namespace dgdmax
