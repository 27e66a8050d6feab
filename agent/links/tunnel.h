#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "common/net/framing.h"
#include "common/tls/tls_session.h"
#include "proto/peer.pb.h"

namespace dgdmax {

// One end of a link that passes through the coordinator: messages on one side, and packets on the
// other. It holds back what the far end has no room for.
class Tunnel {
 public:
  // `own` is null in plaintext. Only the end that dials knows `party` from the start.
  static absl::StatusOr<std::unique_ptr<Tunnel>> Make(uint64_t number, const Credentials* own,
                                                      const std::optional<std::string>& party);

  uint64_t number() const { return number_; }
  bool has_unsent() const { return writer_.backlog() > 0; }

  // Checks the far end's certificate. From then on its messages may be longer than a hello.
  absl::Status Admit(const std::string& party);

  void Send(uint64_t tag, const Payload& payload) { writer_.Push(tag, payload); }
  // False if there is none to send now.
  absl::StatusOr<bool> NextPacket(v1::TunnelPacket* packet);

  // A far end that fails Admit is bad input.
  absl::Status Receive(const v1::TunnelPacket& packet);
  // False until a message is whole.
  absl::StatusOr<bool> NextMessage(Event* event);

 private:
  Tunnel(uint64_t number, const Credentials* own, std::optional<std::string> party)
      : number_(number), own_(own), expected_party_(std::move(party)) {}

  absl::Status AdmitOnceKnown();

  const uint64_t number_;
  const Credentials* const own_;
  std::optional<std::string> expected_party_;
  std::optional<TlsSession> tls_;
  bool must_open_ = false;
  FrameWriter writer_;
  FrameReader reader_;
  v1::Frame frame_;
  // What has arrived of frames that are not yet read.
  std::string plaintext_;
  // Bytes of packets' data, and how many of them their receiver has acknowledged.
  uint64_t sent_ = 0;
  uint64_t sent_acknowledged_ = 0;
  uint64_t received_ = 0;
  uint64_t received_acknowledged_ = 0;
};

}  // namespace dgdmax
