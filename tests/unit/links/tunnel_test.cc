#include "agent/links/tunnel.h"

#include <gmock/gmock.h>

#include "common/tls/openssl.h"
#include "deploy/kits/authority.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

using testing::HasSubstr;

constexpr char kSecret[] = "the gradient of agent zero";

// Agent 0 dials agent 1, and the test is the relay.
class Relayed : public testing::Test {
 protected:
  Credentials CredentialsOf(int id, const CertifiedKey* issuer = nullptr) const {
    const CertifiedKey own = IssueCertificate(issuer != nullptr ? *issuer : authority_, {},
                                              AgentName(id), /*days=*/9, nullptr)
                                 .value();
    return {authority_.certificate, own.certificate, own.key, AgentName(id)};
  }

  void Open(const Credentials* caller, const Credentials* callee) {
    caller_ = Tunnel::Make(1, caller, AgentName(1)).value();
    callee_ = Tunnel::Make(1, callee, std::nullopt).value();
  }

  // Returns whether there was a packet.
  absl::StatusOr<bool> Carry(Tunnel& from, Tunnel& to) {
    v1::TunnelPacket packet;
    ASSIGN_OR_RETURN(const bool due, from.NextPacket(&packet));
    if (!due) return false;
    seen_ += packet.data();
    RETURN_IF_ERROR(to.Receive(packet));
    for (Event event; to.NextMessage(&event).value();) arrived_.emplace_back(event.payload.bytes());
    return true;
  }

  absl::Status CarryAll() {
    for (bool forth = true, back = true; forth || back;) {
      ASSIGN_OR_RETURN(forth, Carry(*caller_, *callee_));
      ASSIGN_OR_RETURN(back, Carry(*callee_, *caller_));
    }
    return absl::OkStatus();
  }

  const CertifiedKey authority_ = MakeAuthority("study", /*days=*/9).value();
  Credentials zero_ = CredentialsOf(0);
  Credentials one_ = CredentialsOf(1);
  std::unique_ptr<Tunnel> caller_;
  std::unique_ptr<Tunnel> callee_;
  std::string seen_;
  std::vector<std::string> arrived_;
};

TEST_F(Relayed, TheRelayReadsOnlyPlaintextLinks) {
  for (const bool certified : {true, false}) {
    Open(certified ? &zero_ : nullptr, certified ? &one_ : nullptr);
    caller_->Send(7, Payload::Copy(kSecret));
    ASSERT_OK(CarryAll());
    EXPECT_THAT(std::exchange(arrived_, {}), testing::ElementsAre(kSecret));
    EXPECT_EQ(seen_.find(kSecret) == std::string::npos, certified);
  }
}

TEST_F(Relayed, TheRelayCannotPoseAsEitherEnd) {
  const KeyRoster roster{{{"agent-0", *FingerprintOfCertificate(zero_.certificate)},
                          {"agent-1", *FingerprintOfCertificate(one_.certificate)}}};
  zero_.roster = one_.roster = roster;
  const auto verdict_on_callee = [&](const Credentials* callee) {
    Open(&zero_, callee);
    caller_->Send(7, Payload::Copy(kSecret));
    return std::string(CarryAll().message());
  };
  // Whoever holds the CA's key can make these.
  const Credentials false_zero = CredentialsOf(0);
  const Credentials false_one = CredentialsOf(1);
  const Credentials other = CredentialsOf(2);
  const CertifiedKey other_authority = MakeAuthority("study", /*days=*/9).value();
  const Credentials stranger = CredentialsOf(1, &other_authority);
  EXPECT_THAT(verdict_on_callee(&false_one), HasSubstr("is not the one that the roster pins"));
  EXPECT_THAT(verdict_on_callee(&other), HasSubstr("must name 'agent-1'"));
  EXPECT_THAT(verdict_on_callee(&stranger), HasSubstr("certificate verify failed"));
  EXPECT_TRUE(arrived_.empty());

  Open(&false_zero, &one_);
  ASSERT_OK(CarryAll());
  EXPECT_TRUE(IsBadInput(callee_->Admit("agent-0"), "is not the one that the roster pins"));
  Open(nullptr, &one_);
  caller_->Send(7, Payload::Copy(kSecret));
  EXPECT_THAT(std::string(CarryAll().message()), HasSubstr("TLS failed"));
}

TEST_F(Relayed, TheRelayCannotChangeOrDropAMessage) {
  for (const bool drops : {true, false}) {
    Open(&zero_, &one_);
    ASSERT_OK(CarryAll());
    caller_->Send(7, Payload::Copy(kSecret));
    caller_->Send(8, Payload::Copy(kSecret));
    v1::TunnelPacket packet;
    ASSERT_TRUE(*caller_->NextPacket(&packet));
    if (drops) {
      ASSERT_TRUE(*caller_->NextPacket(&packet));
    } else {
      packet.mutable_data()->back() ^= 1;
    }
    EXPECT_THAT(std::string(callee_->Receive(packet).message()), HasSubstr("TLS failed"));
  }
}

TEST_F(Relayed, ALongMessageWaitsForTheFarEnd) {
  Open(&zero_, &one_);
  ASSERT_OK(CarryAll());
  ASSERT_OK(callee_->Admit("agent-0"));
  const std::string message(10 * kRelayWindowBytes + 1, 'x');
  caller_->Send(7, Payload::Copy(message));
  while (*Carry(*caller_, *callee_)) {
  }
  EXPECT_LT(seen_.size(), kRelayWindowBytes + kMaxRelayPacketBytes);
  EXPECT_TRUE(caller_->has_unsent());
  ASSERT_OK(CarryAll());
  EXPECT_TRUE(arrived_ == std::vector{message});
}

}  // namespace
}  // namespace dgdmax
