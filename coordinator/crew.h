#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "coordinator/agent_streams.h"
#include "coordinator/coordinator.h"
#include "coordinator/launcher.h"

namespace dgdmax {

// The agents as the round driver sees them, by their sites' ids, and the policy on the agents and
// links that go missing.
//
// A wait returns an Aborted error for a fault that a new incarnation can mend, a Cancelled error if
// a stop was requested while agents are missing, and any other error to end the run.
class Crew {
 public:
  Crew(const CoordinatorOptions& options, Transport* transport, RunBoard* board);

  // Whether the agents are processes that others start.
  bool is_remote() const {
    return launcher_ == nullptr && options_.transport() == v1::TRANSPORT_KIND_GRPC;
  }
  // Of the whole job: the time since all sites first joined, and the passes of all incarnations.
  double seconds() const { return joined_at_ ? transport_->Now() - *joined_at_ : 0; }
  int64_t passes() const;

  // Empty for an agent that accepts no connection.
  const std::string& AddressOf(int site) const { return streams_.address(streams_.RankOf(site)); }
  uint64_t incarnation() const { return incarnation_; }
  Relay& relay() { return streams_.relay(); }

  // From now on, the run neither waits for the site nor admits it. Does nothing for a link.
  void GoWithout(const v1::Dropout& dropout);
  // The sites and links that it has given up since the last call, as the job allows.
  std::vector<v1::Dropout> TakeDropouts() { return std::exchange(dropouts_, {}); }
  // Whether the run holds a finished model, which no model of fewer sites may replace.
  void set_finished(bool finished) { finished_ = finished; }
  // For a resumed run, whose agents have all joined before.
  void set_resumed() { resumed_ = true; }
  // The run has reached a new round, so its links are sound.
  void NoteAdvance() { link_troubles_.clear(); }

  // Waits at least `pause` seconds and until all are attached or given up, then opens an
  // incarnation that is newer than `known` and than any that an agent has seen.
  absl::Status Gather(double pause, uint64_t known);

  void Send(int site, v1::CoordinatorMessage order);
  void SendToAll(v1::CoordinatorMessage order);

  // An answer is kept until it is awaited, or its incarnation ends.
  using Content = v1::AgentMessage::ContentCase;
  absl::StatusOr<v1::AgentMessage> AwaitFrom(int site, Content content);
  absl::StatusOr<std::map<int, v1::AgentMessage>> AwaitFromAll(Content content);

  // Whether an agent was told to stop and waits for a checkpoint.
  bool anyone_leaving() const { return leaver_ >= 0; }
  // Lets it go, which is a fault like any other.
  absl::Status DismissLeaver();
  void DismissAll(int exit_status, const std::string& message, bool run_is_over);

 private:
  struct Absence {
    double since = 0;
    // Empty until the agent has joined once.
    std::string reason;
    int restarts = 0;
    // How the version of a process that was refused in its name differs, and since when.
    std::string other_version;
    double other_version_since = 0;
  };

  // Below, an `agent` is a planned rank.
  int site(int agent) const { return streams_.site(agent); }
  bool is_missing(int agent) const { return !streams_.present(agent) && !streams_.left_out(agent); }

  // Waits briefly, and takes in a notice if one comes.
  absl::Status Poll(double deadline);
  absl::Status Consider(AgentStreams::Notice& notice);
  absl::Status ConsiderMessage(int agent, v1::AgentMessage& message);
  absl::Status NoteLostAgent(int agent, const std::string& reason);
  absl::Status NoteLostLink(int agent, const v1::LinkLost& lost);
  absl::Status RestartEndedChildren();
  absl::Status CheckAbsences();
  // Returns the failure of `subject` and `cause`, unless the run can go on without the agent.
  absl::Status GiveUp(int agent, const std::string& subject, const std::string& cause);
  bool CanGiveUp() const;
  bool AwaitsObjections() const;
  std::string DescribeMissing() const;
  std::string NameOfMissing(int agent) const;

  const v1::Job& job_;
  const v1::RunOptions& options_;
  const std::function<bool()> stop_requested_;
  const std::function<bool()> abandon_requested_;
  Transport* const transport_;
  Launcher* const launcher_;
  RunBoard* const board_;
  AgentStreams streams_;
  int remaining_;
  std::vector<Absence> absences_;
  // Since when a link has kept failing, by the ids of its ends.
  std::map<std::pair<int, int>, double> link_troubles_;
  std::vector<v1::Dropout> dropouts_;
  // By content, then by site.
  std::map<Content, std::map<int, v1::AgentMessage>> answers_;
  // By incarnation: the most that an agent has counted.
  std::map<uint64_t, uint64_t> passes_;
  uint64_t incarnation_ = 0;
  uint64_t newest_seen_ = 0;
  bool finished_ = false;
  bool resumed_ = false;
  // Those that are left out, and have not dialled.
  std::set<int> unheard_;
  const double started_ = transport_->Now();
  std::optional<double> joined_at_;
  bool gathering_ = true;
  int leaver_ = -1;
  double next_reaping_ = 0;
  double next_asking_ = 0;
};

}  // namespace dgdmax
