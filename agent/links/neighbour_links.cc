#include "agent/links/neighbour_links.h"

#include "common/log.h"
#include "common/tls/credentials.h"
#include "common/version.h"

namespace dgdmax {

namespace {

constexpr char kFirewallAdvice[] =
    " (behind a firewall, an agent needs --outbound-only, and two of those --relay)";

std::string PlaceOf(const std::string& address) {
  return address.empty() ? "it by the relay" : address;
}

}  // namespace

void NeighbourLinks::Connect(const Wiring& wiring) {
  Disconnect();
  wiring_ = wiring;
  connected_ = true;
  connected_at_ = transport_->Now();

  for (size_t slot = 0; slot < wiring.ids.size(); ++slot) {
    Link& link = links_.emplace_back();
    link.id = wiring.ids[slot];
    link.address = wiring.addresses[slot];
    const bool relayed = link.address.empty() && !wiring.has_own_address;
    const bool goes_first = link.id > id_ || !wiring.has_own_address;
    if (relayed ? link.id > id_ : goes_first && !link.address.empty()) Dial(link);
  }
  for (const auto& [stream, hello] : std::exchange(early_callers_, {})) Answer(stream, hello);
}

void NeighbourLinks::Dial(Link& link) {
  v1::PeerMessage message;
  v1::PeerHello& hello = *message.mutable_hello();
  hello.set_protocol_version(kProtocolVersion);
  hello.set_id(id_);
  hello.set_incarnation(wiring_.incarnation);
  hello.set_link_token(wiring_.token);
  link.dialled = true;
  link.stream = transport_->Dial(link.address, Service::kPeer, AgentName(link.id));
  transport_->Send(link.stream, 0, Payload::Serialize(message));
}

void NeighbourLinks::Choose(Link& link, StreamId stream) {
  for (const StreamId other : {link.stream, std::exchange(link.answered, kNoStream)}) {
    if (other != stream) transport_->Close(other);
  }
  link.stream = stream;
  link.open = true;
}

void NeighbourLinks::Welcome(StreamId stream) {
  v1::PeerMessage message;
  message.set_welcome(true);
  transport_->Send(stream, 0, Payload::Serialize(message));
}

void NeighbourLinks::Disconnect() {
  for (const Link& link : links_) {
    transport_->Close(link.stream);
    transport_->Close(link.answered);
  }
  links_.clear();
  connected_ = false;
  broken_.reset();
}

void NeighbourLinks::Send(int slot, uint64_t tag, const Payload& payload) {
  links_[slot].used = true;
  transport_->Send(links_[slot].stream, tag, payload);
}

bool NeighbourLinks::Take(int slot, LinkMessage* message) {
  if (links_[slot].inbox.empty()) return false;
  *message = links_[slot].inbox.Pop();
  return true;
}

void NeighbourLinks::Handle(Event& event) {
  const auto link = std::ranges::find_if(links_, [&](const Link& each) {
    return each.stream == event.stream || each.answered == event.stream;
  });
  if (link == links_.end()) {
    HandleStranger(event);
  } else {
    HandleOnLink(*link, event);
  }
}

void NeighbourLinks::HandleClosed(Link& link, const Event& event) {
  if (link.open) return Lose(link, event.reason);
  (event.stream == link.answered ? link.answered : link.stream) = kNoStream;
  link.trouble = absl::StrCat("cannot reach ", PlaceOf(link.address), ": ", event.reason);
  const bool may_be_called = wiring_.has_own_address && !event.distrusted;
  if (!may_be_called) Lose(link, link.trouble);
}

void NeighbourLinks::HandleOnLink(Link& link, Event& event) {
  // Calls are collective, so a neighbour that is this far ahead is not following the protocol.
  constexpr size_t kLongestInbox = 1024;
  if (event.kind == Event::kClosed) return HandleClosed(link, event);
  if (event.tag != 0) {
    if (!link.open || link.inbox.size() >= kLongestInbox) return Lose(link, "it sent out of turn");
    return link.inbox.Push({event.tag, std::move(event.payload)});
  }
  if (event.payload.size() == 0) return;
  v1::PeerMessage message;
  if (!event.payload.ParseInto(&message)) return Lose(link, "it sent a malformed message");
  if (message.has_refusal()) return Lose(link, "it refused: " + Printable(message.refusal()));
  if (!message.has_welcome() || link.open) return;
  Choose(link, event.stream);
  if (id_ < link.id) Welcome(link.stream);
}

void NeighbourLinks::HandleStranger(const Event& event) {
  std::erase_if(early_callers_, [&](const auto& early) { return early.first == event.stream; });
  if (event.kind == Event::kClosed || refused_.contains(event.stream)) return;
  v1::PeerMessage message;
  if (event.tag != 0 || !event.payload.ParseInto(&message) || !message.has_hello()) {
    return Refuse(event.stream, "the first message is not a hello");
  }
  Greet(event.stream, message.hello());
}

void NeighbourLinks::Greet(StreamId stream, const v1::PeerHello& hello) {
  if (hello.protocol_version() != kProtocolVersion) {
    return Refuse(stream,
                  absl::StrCat("the caller speaks protocol version ", hello.protocol_version(),
                               ", and agent ", id_, " speaks version ", kProtocolVersion));
  }
  if (const absl::Status proof = transport_->Admit(stream, AgentName(hello.id())); !proof.ok()) {
    return Refuse(stream, absl::StrCat("the caller claims to be agent ", hello.id(), ", but ",
                                       proof.message()));
  }
  if (connected_) return Answer(stream, hello);
  early_callers_.emplace_back(stream, hello);
}

void NeighbourLinks::Answer(StreamId stream, const v1::PeerHello& caller) {
  const auto link = std::ranges::find(links_, caller.id(), &Link::id);
  if (link == links_.end()) {
    return Refuse(stream,
                  absl::StrCat("agent ", caller.id(), " is not a neighbour of agent ", id_));
  }
  if (caller.incarnation() != wiring_.incarnation || caller.link_token() != wiring_.token) {
    return Refuse(stream, "the caller belongs to another run or incarnation",
                  /*worth_logging=*/false);
  }
  // Both ends dialled, and the other call came through first.
  if (link->open && link->dialled) return transport_->Close(stream);
  if (link->open || link->answered != kNoStream) {
    return Refuse(stream, absl::StrCat("agent ", caller.id(), " already has a link"));
  }
  if (id_ < link->id || link->stream == kNoStream) {
    Choose(*link, stream);
  } else {
    link->answered = stream;
  }
  Welcome(stream);
}

void NeighbourLinks::Refuse(StreamId stream, const std::string& reason, bool worth_logging) {
  if (worth_logging) LogWarning("agent ", id_, " refused a link: ", reason);
  v1::PeerMessage message;
  message.set_refusal(reason);
  transport_->Send(stream, 0, Payload::Serialize(message));
  refused_.emplace(stream, transport_->Now());
}

void NeighbourLinks::Lose(const Link& link, const std::string& reason) {
  transport_->Close(link.stream);
  if (!broken_) broken_ = {link.id, reason};
}

void NeighbourLinks::WatchOpening(Link& link, const Pulse& pulse) {
  const double now = transport_->Now();
  const bool is_late = pulse.Watched(connected_at_, now) > pulse.timeout() / 5;
  if (is_late && !link.dialled && !link.address.empty()) Dial(link);
  // An end that cannot get through knows why, so it gets the time to say so first.
  const bool dialled_first = link.dialled && (id_ < link.id || !wiring_.has_own_address);
  double since = connected_at_ + (dialled_first ? 0 : pulse.timeout());
  if (link.stream != kNoStream) since = std::max(since, transport_->LastHeard(link.stream));
  if (!pulse.IsSilent(since, now)) return;
  Lose(link, !link.trouble.empty() ? link.trouble
             : link.dialled ? absl::StrCat("no link with ", PlaceOf(link.address), " came about",
                                           link.address.empty() ? "" : kFirewallAdvice)
                            : "it did not dial this agent");
}

void NeighbourLinks::Beat(const Pulse& pulse) {
  const double now = transport_->Now();
  for (Link& link : links_) {
    if (!link.open) {
      WatchOpening(link, pulse);
    } else if (pulse.IsSilent(transport_->LastHeard(link.stream), now)) {
      Lose(link, absl::StrCat("silent for ", pulse.timeout(), " s"));
    } else if (!std::exchange(link.used, false)) {
      transport_->Send(link.stream, 0, Payload());
    }
  }
  // A refused stream stays open long enough for the reason to arrive.
  std::erase_if(refused_, [&](const auto& refused) {
    if (now - refused.second < 2) return false;
    transport_->Close(refused.first);
    return true;
  });
}

}  // namespace dgdmax
