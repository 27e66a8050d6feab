#include "coordinator/relay.h"

namespace dgdmax {

void Relay::Carry(const std::set<std::pair<int, int>>& edges) {
  neighbours_.clear();
  for (const auto& [i, j] : edges) {
    neighbours_[i].insert(j);
    neighbours_[j].insert(i);
  }
}

absl::Status Relay::Forward(int from, int to, StreamId stream, const Payload& packet) {
  const auto senders = neighbours_.find(to);
  if (senders == neighbours_.end() || !senders->second.contains(from)) return absl::OkStatus();
  if (packet.size() > kMaxRelayPacketBytes ||
      transport_->Backlog(stream) > senders->second.size() * 2 * kRelayWindowBytes) {
    return Failure("it sent more for agent ", to, " than the relay holds");
  }
  bytes_ += static_cast<int64_t>(packet.size());
  // A copy, since a short packet may sit in the buffer of a long one.
  transport_->Send(stream, uint64_t{1} + from, Payload::Copy(packet.bytes()));
  return absl::OkStatus();
}

}  // namespace dgdmax
