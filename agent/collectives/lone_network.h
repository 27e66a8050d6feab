#pragma once

#include "agent/collectives/network.h"

namespace dgdmax {

// The network of an agent with no neighbours, which needs no transport and no thread.
class LoneNetwork : private Links {
 public:
  explicit LoneNetwork(v1::Neighbourhood place = Alone()) : network_(std::move(place), this) {}

  Network& network() { return network_; }

 private:
  static v1::Neighbourhood Alone() {
    v1::Neighbourhood place;
    place.set_agents(1);
    place.set_parent(-1);
    place.set_self_weight(1);
    return place;
  }

  void Send(int /*slot*/, uint64_t /*tag*/, const Payload& /*payload*/) override {}
  absl::Status Receive(int /*slot*/, LinkMessage* /*message*/) override {
    return Failure("a lone agent has no neighbours");
  }
  absl::Status Flush() override { return absl::OkStatus(); }

  Network network_;
};

}  // namespace dgdmax
