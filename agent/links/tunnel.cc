#include "agent/links/tunnel.h"

#include <algorithm>
#include <cstring>

namespace dgdmax {

absl::StatusOr<std::unique_ptr<Tunnel>> Tunnel::Make(uint64_t number, const Credentials* own,
                                                     const std::optional<std::string>& party) {
  std::unique_ptr<Tunnel> tunnel(new Tunnel(number, own, party));
  tunnel->must_open_ = party.has_value();
  if (own != nullptr) {
    ASSIGN_OR_RETURN(tunnel->tls_, TlsSession::Make(*own, /*dials=*/party.has_value()));
  }
  RETURN_IF_ERROR(tunnel->Receive({}));
  return tunnel;
}

absl::Status Tunnel::Admit(const std::string& party) {
  if (tls_) RETURN_IF_ERROR(CheckCertificateOf(party, tls_->PeerCertificate(), *own_));
  reader_.set_limit(kMaxMessageBytes);
  return absl::OkStatus();
}

absl::Status Tunnel::AdmitOnceKnown() {
  if (!expected_party_ || (tls_ && !tls_->established())) return absl::OkStatus();
  RETURN_IF_ERROR(Admit(*expected_party_));
  expected_party_.reset();
  return absl::OkStatus();
}

absl::StatusOr<bool> Tunnel::NextPacket(v1::TunnelPacket* packet) {
  packet->Clear();
  std::string& data = *packet->mutable_data();
  const bool trusts = !expected_party_ && (!tls_ || tls_->established());
  if (trusts && sent_ - sent_acknowledged_ < kRelayWindowBytes && writer_.Next(&frame_)) {
    const auto length = static_cast<uint32_t>(frame_.ByteSizeLong());
    data.assign(reinterpret_cast<const char*>(&length), sizeof length);
    frame_.AppendToString(&data);
  }
  if (tls_) {
    if (!data.empty()) RETURN_IF_ERROR(tls_->Send(data));
    data = tls_->TakeOutput();
  }
  const bool owes_acknowledgement = received_ - received_acknowledged_ >= kRelayWindowBytes / 4;
  if (data.empty() && !owes_acknowledgement) return false;
  sent_ += data.size();
  received_acknowledged_ = received_;
  packet->set_tunnel(number_);
  packet->set_opens(std::exchange(must_open_, false));
  packet->set_acknowledged(received_);
  return true;
}

absl::Status Tunnel::Receive(const v1::TunnelPacket& packet) {
  received_ += packet.data().size();
  sent_acknowledged_ = std::clamp(packet.acknowledged(), sent_acknowledged_, sent_);
  if (tls_) {
    RETURN_IF_ERROR(tls_->Receive(packet.data(), &plaintext_));
  } else {
    plaintext_ += packet.data();
  }
  return AdmitOnceKnown();
}

absl::StatusOr<bool> Tunnel::NextMessage(Event* event) {
  for (uint32_t length = 0; plaintext_.size() >= sizeof length;) {
    std::memcpy(&length, plaintext_.data(), sizeof length);
    if (length > kMaxRelayPacketBytes) return Failure("it sent a frame that is too long");
    if (plaintext_.size() < sizeof length + length) break;
    if (!frame_.ParseFromArray(plaintext_.data() + sizeof length, static_cast<int>(length))) {
      return Failure("it sent a malformed frame");
    }
    plaintext_.erase(0, sizeof length + length);
    ASSIGN_OR_RETURN(const bool whole, reader_.Add(frame_, event));
    if (whole) return true;
  }
  return false;
}

}  // namespace dgdmax
