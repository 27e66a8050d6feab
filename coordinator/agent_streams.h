#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <vector>

#include "common/base/ring.h"
#include "common/net/pulse.h"
#include "common/net/transport.h"
#include "coordinator/relay.h"
#include "proto/control.pb.h"

namespace dgdmax {

v1::End MakeEnd(int exit_status, const std::string& message);

// Which agents are attached to the coordinator: it admits them, exchanges heartbeats with them and
// notices their loss. An agent is known by its planned rank here, and by its site's id outside.
class AgentStreams {
 public:
  struct Notice {
    enum Kind { kJoined, kLost, kMessage, kTurnedAway, kOtherVersion };
    Kind kind = kMessage;
    int agent = 0;
    v1::AgentMessage message;
    // Why the agent is lost, or how its version differs.
    std::string reason;
    bool fell_silent = false;
  };

  // `sites` are the ids, in ascending order.
  AgentStreams(std::vector<int> sites, double heartbeat_timeout, Transport* transport);

  int size() const { return static_cast<int>(members_.size()); }
  int site(int agent) const { return sites_[agent]; }
  // size() for a site that is not in the job.
  int RankOf(int site) const;
  int present_count() const { return present_count_; }
  bool left_out(int agent) const { return !members_[agent].farewell.empty(); }
  bool present(int agent) const { return members_[agent].attachment.has_value(); }
  const std::string& address(int agent) const { return members_[agent].attachment->address; }
  Relay& relay() { return relay_; }
  const Pulse& pulse() const { return pulse_; }
  bool has_notices() const { return !notices_.empty(); }

  // May return nothing before the deadline.
  std::optional<Notice> Poll(double deadline);

  void Send(int agent, const Payload& message);
  // Hangs up on the agent, with no notice.
  void Drop(int agent);
  // Sends the agent this last message, and gives no notice of it from now on.
  void Dismiss(int agent, const v1::End& end);
  // Tells the agent this from now on, whenever it dials.
  void LeaveOut(int agent, const std::string& farewell) { members_[agent].farewell = farewell; }
  // Dismisses all, those that still join too, and waits briefly for them to hang up.
  void DismissAll(const v1::End& end);

 private:
  struct Attachment {
    StreamId stream;
    std::string address;
    uint64_t process_token;
    uint64_t incarnation;
    double since;
  };

  struct Member {
    std::optional<Attachment> attachment;
    // A second process with this id. It is a duplicate if the first shows a sign of life, and its
    // successor if not.
    std::optional<Attachment> contender;
    std::string farewell;
  };

  void Handle(const Event& event);
  void HandleClosed(const Event& event);
  void Forward(int agent, const Event& event);
  void Greet(StreamId stream, const v1::AgentMessage& message);
  absl::Status CheckHello(StreamId stream, const v1::Hello& hello);
  void Attach(int agent, const Attachment& attachment);
  void Lose(int agent, const std::string& reason, bool fell_silent = false);
  void Refuse(StreamId stream, const std::string& reason);
  void SendLast(StreamId stream, const v1::End& end);
  void Beat();

  const std::vector<int> sites_;
  Transport* const transport_;
  Pulse pulse_;
  Payload heartbeat_;
  Relay relay_;
  std::vector<Member> members_;
  int present_count_ = 0;
  std::unordered_map<StreamId, int> agent_of_;
  // Streams that were sent their last message, and when.
  std::unordered_map<StreamId, double> departing_;
  Ring<Notice> notices_;
  // Agents that stay dial again and again.
  std::set<std::string> logged_refusals_;
};

}  // namespace dgdmax
