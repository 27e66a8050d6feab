#pragma once

#include <cstdint>
#include <string>

#include "common/base/payload.h"
#include "common/base/status.h"

namespace dgdmax {

// The longest message from a party that has not said who it is, and from one that has.
inline constexpr size_t kMaxHelloBytes = 4096;
inline constexpr size_t kMaxMessageBytes = size_t{2000} << 20;

// The bytes that one end of a relayed link may have under way, before its last packet, and the
// longest packet.
inline constexpr size_t kRelayWindowBytes = 2 << 20;
inline constexpr size_t kMaxRelayPacketBytes = 300 << 10;

using StreamId = int64_t;
inline constexpr StreamId kNoStream = -1;

enum class Service { kControl, kPeer };

struct Event {
  enum Kind { kMessage, kClosed };
  Kind kind = kMessage;
  StreamId stream = kNoStream;
  uint64_t tag = 0;
  Payload payload;
  // Why the stream closed.
  std::string reason;
  // It closed because the far end failed a TLS check, which dialling again will not cure.
  bool distrusted = false;
  // Or because of this party's own settings, such as its proxy's login.
  bool misconfigured = false;
  // Or because a proxy forbade it, and may lock the account if it is asked often.
  bool forbidden = false;
};

// One party's ordered streams of messages, and its clock. Agents and the coordinator are written
// against this alone, so they run unchanged over gRPC, in memory and in a simulation.
//
// One thread at a time may use it, and only Next blocks. An incoming stream first shows in an
// event.
class Transport {
 public:
  virtual ~Transport() = default;

  // Accepts streams of one service. Returns the address with the port that was bound.
  virtual absl::StatusOr<std::string> Listen(const std::string& address, Service service) = 0;

  // Opens a stream to `party`. A failure arrives as an event.
  virtual StreamId Dial(const std::string& address, Service service, const std::string& party) = 0;

  // Checks that an incoming stream is from `party`, as far as the transport can tell. If so, its
  // messages may be longer than a hello from now on.
  virtual absl::Status Admit(StreamId stream, const std::string& party) = 0;

  // Calls on a stream that is closed do nothing. Close drops what is still unsent.
  virtual void Send(StreamId stream, uint64_t tag, const Payload& payload) = 0;
  virtual void Close(StreamId stream) = 0;

  // Whether messages still need calls of Next to leave.
  virtual bool HasUnsent() const = 0;
  // About how much memory they take on one stream.
  virtual size_t Backlog(StreamId /*stream*/) const { return 0; }

  // Waits for an event until `deadline`. Before it, gives up early when the last unsent message
  // leaves.
  virtual bool Next(double deadline, Event* event) = 0;

  // Seconds, on a clock that never goes back.
  virtual double Now() const = 0;

  // When the stream opened, or when any part of a message last arrived on it. While its host is
  // being looked up, the present.
  virtual double LastHeard(StreamId stream) const = 0;
};

}  // namespace dgdmax
