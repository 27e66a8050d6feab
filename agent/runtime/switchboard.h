#pragma once

#include <mutex>
#include <thread>

#include "agent/collectives/links.h"
#include "agent/links/neighbour_links.h"
#include "agent/runtime/coordinator_link.h"

namespace dgdmax {

// All of an agent's streams behind blocking calls. Whoever waits here drives the transport and
// sends the heartbeats; while the agent computes, a thread may do so instead.
//
// Between Connect and Disconnect, a fault or a newer incarnation makes every wait return an error,
// and interrupted() true.
class Switchboard : public Links {
 public:
  Switchboard(const AgentOptions& options, Transport* transport);

  // Outside an incarnation, its only errors are the agent's last.
  absl::StatusOr<v1::CoordinatorMessage> AwaitOrder();
  void Tell(v1::AgentMessage message);

  // Returns when the link to each neighbour is open.
  absl::Status Connect(const NeighbourLinks::Wiring& wiring);
  // Reports a link that was lost, and closes them all.
  void Disconnect();
  bool interrupted();
  // Returns at once outside an incarnation.
  void AwaitInterruption();
  // Notes the agent's round, and returns an error if it is interrupted.
  absl::Status ReachRound(int64_t round);
  // The coordinator learns this incarnation's passes with the next message.
  void NotePasses(int64_t passes);

  void Send(int slot, uint64_t tag, const Payload& payload) override;
  absl::Status Receive(int slot, LinkMessage* message) override;
  absl::Status Flush() override;

 private:
  // These need the mutex.
  template <typename Condition>
  absl::Status WaitUntil(Condition condition);
  absl::Status Interruption() const;
  void Dispatch(Event& event);
  void BeatIfDue();
  void SendWithCounters(v1::AgentMessage message);
  // Charges the time since the last call to waiting or to computing.
  void Account(bool waiting_from_now);

  void KeepBeating(const std::stop_token& stop);

  const AgentOptions& options_;
  const std::unique_ptr<Transport> relayed_;
  Transport* const transport_;
  std::mutex mutex_;
  Pulse pulse_;
  CoordinatorLink coordinator_;
  NeighbourLinks neighbours_;
  bool connected_ = false;
  bool leaving_ = false;
  bool told_broken_ = false;
  int64_t upheavals_at_order_ = 0;
  v1::AgentCounters counters_;
  bool waiting_ = false;
  double accounted_until_ = 0;
  std::jthread beater_;
};

}  // namespace dgdmax
