#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "agent/collectives/links.h"
#include "common/base/ring.h"
#include "common/net/pulse.h"
#include "common/net/transport.h"
#include "proto/peer.pb.h"

namespace dgdmax {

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
  bool all_open() const { return std::ranges::all_of(links_, &Link::open); }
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

  void Dial(Link& link);
  void Choose(Link& link, StreamId stream);
  void Welcome(StreamId stream);
  void HandleClosed(Link& link, const Event& event);
  void WatchOpening(Link& link, const Pulse& pulse);
  void HandleOnLink(Link& link, Event& event);
  void HandleStranger(const Event& event);
  void Greet(StreamId stream, const v1::PeerHello& hello);
  void Answer(StreamId stream, const v1::PeerHello& caller);
  void Refuse(StreamId stream, const std::string& reason, bool worth_logging = true);
  void Lose(const Link& link, const std::string& reason);

  const int id_;
  Transport* const transport_;
  Wiring wiring_;
  bool connected_ = false;
  double connected_at_ = 0;
  std::vector<Link> links_;
  // Streams that said hello before this agent knew its own neighbours, in order of arrival.
  std::vector<std::pair<StreamId, v1::PeerHello>> early_callers_;
  // When each was refused.
  std::map<StreamId, double> refused_;
  std::optional<BrokenLink> broken_;
};

}  // namespace dgdmax
