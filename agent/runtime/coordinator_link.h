#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "agent/runtime/agent.h"
#include "common/base/ring.h"
#include "common/net/pulse.h"
#include "proto/control.pb.h"

namespace dgdmax {

v1::Hello HelloOf(const AgentOptions& options);

// Where a variable names a proxy that the agent does not use, a clause that says so.
std::string AdviceOnProxy(const AgentOptions& options);

// An agent's stream to the coordinator: it dials until it gets through, again whenever it is lost,
// and keeps the orders that arrive. It never blocks.
class CoordinatorLink {
 public:
  CoordinatorLink(const AgentOptions& options, Transport* transport, Pulse* pulse);

  StreamId stream() const { return stream_; }
  // Grows whenever the work in hand becomes pointless: a halt, a new incarnation, the end, or a
  // lost stream.
  int64_t upheavals() const { return upheavals_; }
  // Set once the agent has given up on the coordinator.
  const absl::Status& error() const { return error_; }

  std::optional<v1::CoordinatorMessage> TakeOrder();
  // Sends under the incarnation of the order last taken.
  void Send(v1::AgentMessage message);

  void Handle(const Event& event);
  // Gives up on a silent stream.
  void Beat();
  // Infinite while there is a stream.
  double next_dial() const;
  void DialIfDue();

 private:
  double Patience() const;
  void HandleClosed(const Event& event);
  void Accept(v1::CoordinatorMessage message);
  void Lose(const std::string& reason);
  void HangUp();

  const AgentOptions& options_;
  Transport* const transport_;
  Pulse* const pulse_;
  const uint64_t process_token_;
  StreamId stream_ = kNoStream;
  bool attached_ = false;
  bool ever_attached_ = false;
  bool ended_ = false;
  double alone_since_;
  double next_dial_ = 0;
  // It doubles while a proxy keeps forbidding the way.
  double proxy_pause_ = 0;
  // What the coordinator last said as it turned this agent away.
  std::string refusal_;
  std::string trouble_;
  absl::Status error_;
  uint64_t newest_incarnation_ = 0;
  uint64_t served_incarnation_ = 0;
  int64_t upheavals_ = 0;
  Ring<v1::CoordinatorMessage> orders_{2};
};

}  // namespace dgdmax
