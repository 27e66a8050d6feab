#pragma once

#include <map>
#include <set>
#include <utility>

#include "common/net/transport.h"

namespace dgdmax {

// Passes on the packets of the links whose ends accept no connection, without reading them.
class Relay {
 public:
  explicit Relay(Transport* transport) : transport_(transport) {}

  // From now on only these edges, between sites' ids.
  void Carry(const std::set<std::pair<int, int>>& edges);

  // Drops a packet that is on no such edge. Fails on one that would take more memory than the links
  // of the site `to` may have.
  absl::Status Forward(int from, int to, StreamId stream, const Payload& packet);

  int64_t bytes() const { return bytes_; }

 private:
  Transport* const transport_;
  std::map<int, std::set<int>> neighbours_;
  int64_t bytes_ = 0;
};

}  // namespace dgdmax
