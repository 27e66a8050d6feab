#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "agent/collectives/links.h"
#include "common/base/ring.h"
#include "common/net/pulse.h"
#include "common/net/transport.h"

namespace dgdmax {

namespace v1 {
class PeerHello;
}

// An agent's streams to its neighbours: it opens them, admits no one else, and keeps what arrives.
// It never blocks.
class NeighbourLinks {
 public:
  struct Wiring {
    uint64_t incarnation = 0;
    uint64_t token = 0;
    // In order of id. An agent that accepts no connection has no address.
    std::vector<int> ids;
    std::vector<std::string> addresses;
    bool has_own_address = true;
  };

  struct BrokenLink {
    int neighbour;
    std::string reason;
  };

  NeighbourLinks(int id, Transport* transport) : id_(id), transport_(transport) {}

  // The smaller id of an edge dials at once. So does the larger if it alone can, and otherwise
  // after a while without a call.
  void Connect(const Wiring& wiring);
  void Disconnect();
  bool all_open() const { return open_links_ == links_.size(); }
  // The first link to fail since Connect.
  const std::optional<BrokenLink>& broken() const { return broken_; }

  void Send(int slot, uint64_t tag, const Payload& payload);
  bool Take(int slot, LinkMessage* message);

  void Handle(Event& event);
  // Sends heartbeats, dials those who have not called, and gives up on silent links.
  void Beat(const Pulse& pulse);

 private:
  struct Link {
    int id = 0;
    std::string address;
    // The stream that is open, or else this agent's attempt at one.
    StreamId stream = kNoStream;
    // The smaller id's call, while that end may yet choose the attempt above.
    StreamId answered = kNoStream;
    bool dialled = false;
    // Why the attempt failed.
    std::string trouble;
    bool open = false;
    bool used = false;
    Ring<LinkMessage> inbox;
  };

  // A stream that has said hello. It may come before this agent knows its own neighbours.
  struct Caller {
    StreamId stream;
    int id;
    uint64_t incarnation;
    uint64_t token;
  };

  struct Refused {
    StreamId stream;
    double since;
  };

  void Dial(Link& link);
  void Choose(Link& link, StreamId stream);
  void Welcome(StreamId stream);
  void HandleClosed(Link& link, const Event& event);
  void WatchOpening(Link& link, const Pulse& pulse);
  void HandleOnLink(Link& link, Event& event);
  void HandleStranger(const Event& event);
  void Greet(StreamId stream, const v1::PeerHello& hello);
  void Answer(const Caller& caller);
  void Refuse(StreamId stream, const std::string& reason, bool worth_logging = true);
  void Lose(const Link& link, const std::string& reason);

  const int id_;
  Transport* const transport_;
  Wiring wiring_;
  bool connected_ = false;
  double connected_at_ = 0;
  std::vector<Link> links_;
  size_t open_links_ = 0;
  std::vector<Caller> early_callers_;
  std::vector<Refused> refused_;
  std::optional<BrokenLink> broken_;
};

}  // namespace dgdmax
