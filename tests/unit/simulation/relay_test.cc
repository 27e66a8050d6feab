#include "coordinator/relay.h"

#include "common/net/grpc_transport.h"
#include "tests/support/testing.h"

namespace dgdmax {
namespace {

TEST(Relay, CarriesOnlyItsEdgesAndOnlySoMuch) {
  // Nobody drives the far end, so nothing leaves.
  const auto deaf = MakeGrpcTransport(std::nullopt, /*insecure=*/false);
  const auto transport = MakeGrpcTransport(std::nullopt, /*insecure=*/false);
  const StreamId stream =
      transport->Dial(*deaf->Listen("127.0.0.1:0", Service::kPeer), Service::kPeer, "");
  Relay relay(transport.get());
  relay.Carry({{1, 2}, {2, 3}});
  const Payload packet = Payload::Copy(std::string(100000, 'x'));
  EXPECT_OK(relay.Forward(1, 3, stream, packet));
  EXPECT_OK(relay.Forward(1, 4, stream, packet));
  EXPECT_EQ(transport->Backlog(stream), 0);

  EXPECT_FALSE(relay.Forward(2, 3, stream, Payload::Allocate(kMaxRelayPacketBytes + 1)).ok());
  for (int sent = 0; sent < 1000 && relay.Forward(2, 3, stream, packet).ok();) ++sent;
  EXPECT_GT(transport->Backlog(stream), kRelayWindowBytes + kMaxRelayPacketBytes);
  EXPECT_LT(transport->Backlog(stream), 2 * kRelayWindowBytes + kMaxRelayPacketBytes);
}

}  // namespace
}  // namespace dgdmax
