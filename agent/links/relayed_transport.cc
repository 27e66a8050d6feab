#include "agent/links/relayed_transport.h"

#include <algorithm>
#include <map>

#include "agent/links/tunnel.h"
#include "common/process/process.h"

namespace dgdmax {
namespace {

class RelayedTransport : public Transport {
 public:
  RelayedTransport(Transport* inner, const Credentials* own) : inner_(*inner), own_(own) {}

  absl::StatusOr<std::string> Listen(const std::string& address, Service service) override {
    return inner_.Listen(address, service);
  }

  StreamId Dial(const std::string& address, Service service, const std::string& party) override {
    if (address.empty()) return Open(AgentIdOf(party).value_or(0), UniqueToken(), party);
    const StreamId stream = inner_.Dial(address, service, party);
    if (service == Service::kControl) control_ = stream;
    return stream;
  }

  absl::Status Admit(StreamId stream, const std::string& party) override {
    if (!IsRelayed(stream)) return inner_.Admit(stream, party);
    const auto end = ends_.find(stream);
    if (end == ends_.end()) return BadInput("it has hung up");
    if (party != AgentName(end->second.peer)) return BadInput("the relay says that it is not");
    return end->second.tunnel->Admit(party);
  }

  void Send(StreamId stream, uint64_t tag, const Payload& payload) override {
    if (!IsRelayed(stream)) return inner_.Send(stream, tag, payload);
    const auto end = ends_.find(stream);
    if (end == ends_.end()) return;
    end->second.tunnel->Send(tag, payload);
    FailUnless(Transmit(end->second), stream);
  }

  void Close(StreamId stream) override {
    if (!IsRelayed(stream)) return inner_.Close(stream);
    std::erase_if(events_, [&](const Event& event) { return event.stream == stream; });
    HangUp(stream);
  }

  bool HasUnsent() const override { return inner_.HasUnsent() || HoldsBack(); }

  bool Next(double deadline, Event* event) override {
    while (events_.empty()) {
      const bool held_back = HoldsBack();
      if (!inner_.Next(deadline, event)) return false;
      if (event->stream != control_ || event->kind != Event::kMessage || event->tag == 0)
        return true;
      Accept(*event);
      if (events_.empty() && held_back && !HasUnsent() && deadline > Now()) return false;
    }
    *event = std::move(events_.front());
    events_.erase(events_.begin());
    return true;
  }

  double Now() const override { return inner_.Now(); }

  // Tunnels share one stream, so one's heartbeats may wait long behind another's matrix. While that
  // stream is heard, the coordinator watches the far ends, and halts all if one falls silent.
  double LastHeard(StreamId stream) const override {
    return inner_.LastHeard(IsRelayed(stream) ? control_ : stream);
  }

 private:
  struct End {
    int peer;
    std::unique_ptr<Tunnel> tunnel;
  };

  static bool IsRelayed(StreamId stream) { return stream < kNoStream; }

  bool HoldsBack() const {
    return std::ranges::any_of(ends_,
                               [](const auto& end) { return end.second.tunnel->has_unsent(); });
  }

  StreamId StreamWith(int peer) const {
    const auto end =
        std::ranges::find(ends_, peer, [](const auto& entry) { return entry.second.peer; });
    return end == ends_.end() ? kNoStream : end->first;
  }

  // A pair of agents has one tunnel at a time.
  StreamId Open(int peer, uint64_t number, const std::optional<std::string>& dialled_party) {
    if (const StreamId old = StreamWith(peer); old != kNoStream) {
      FailUnless(Failure("it dialled again"), old);
    }
    const StreamId stream = --last_stream_;
    auto tunnel = Tunnel::Make(number, own_, dialled_party);
    absl::Status status = tunnel.status();
    if (status.ok()) status = Transmit(ends_[stream] = {peer, *std::move(tunnel)});
    FailUnless(status, stream);
    return stream;
  }

  void Accept(const Event& relayed) {
    constexpr size_t kMostTunnels = 10000;
    if (relayed.tag > INT32_MAX || !relayed.payload.ParseInto(&incoming_)) return;
    const int peer = static_cast<int>(relayed.tag - 1);
    if (incoming_.opens() && ends_.size() < kMostTunnels)
      Open(peer, incoming_.tunnel(), std::nullopt);
    const StreamId stream = StreamWith(peer);
    if (stream == kNoStream || ends_.at(stream).tunnel->number() != incoming_.tunnel()) return;
    FailUnless(Unpack(stream, ends_.at(stream)), stream);
  }

  absl::Status Unpack(StreamId stream, End& end) {
    RETURN_IF_ERROR(end.tunnel->Receive(incoming_));
    while (true) {
      Event event{.stream = stream};
      ASSIGN_OR_RETURN(const bool whole, end.tunnel->NextMessage(&event));
      if (!whole) break;
      events_.push_back(std::move(event));
    }
    return incoming_.closes() ? Failure("the connection was closed") : Transmit(end);
  }

  absl::Status Transmit(End& end) {
    while (true) {
      ASSIGN_OR_RETURN(const bool due, end.tunnel->NextPacket(&outgoing_));
      if (!due) return absl::OkStatus();
      SendOutgoing(end.peer);
    }
  }

  void SendOutgoing(int peer) {
    inner_.Send(control_, uint64_t{1} + peer, Payload::Serialize(outgoing_));
  }

  void HangUp(StreamId stream) {
    const auto end = ends_.extract(stream);
    if (!end) return;
    outgoing_.Clear();
    outgoing_.set_tunnel(end.mapped().tunnel->number());
    outgoing_.set_closes(true);
    SendOutgoing(end.mapped().peer);
  }

  void FailUnless(const absl::Status& status, StreamId stream) {
    if (status.ok()) return;
    HangUp(stream);
    events_.push_back({.kind = Event::kClosed,
                       .stream = stream,
                       .reason = std::string(status.message()),
                       .distrusted = absl::IsInvalidArgument(status)});
  }

  Transport& inner_;
  const Credentials* const own_;
  StreamId control_ = kNoStream;
  // Relayed streams count down from kNoStream.
  StreamId last_stream_ = kNoStream;
  std::map<StreamId, End> ends_;
  std::vector<Event> events_;
  v1::TunnelPacket incoming_;
  v1::TunnelPacket outgoing_;
};

}  // namespace

std::unique_ptr<Transport> MakeRelayedTransport(Transport* inner, const Credentials* own) {
  return std::make_unique<RelayedTransport>(inner, own);
}

}  // namespace dgdmax
