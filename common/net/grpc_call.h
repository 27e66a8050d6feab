#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/support/async_stream.h>

#include <memory>
#include <optional>

#include "common/net/framing.h"
#include "common/net/socket_gauge.h"
#include "common/process/clock.h"

namespace dgdmax {

// One call of the gRPC transport, from either end. It lives until the queue has returned all of its
// operations.
//
// gRPC 1.51 sends a window update of its own whenever a read has to wait, which doubles the
// packets, system calls and wake-ups of short messages. So a call rests after one, with no read
// posted. The next write is held back in gRPC's buffer, and leaves with the update that the read
// then causes.
//
// Not every read causes an update, so the socket's count of bytes must show that the write has
// left. If it has not when the marker comes back, an empty message must push it out.
struct GrpcCall {
  enum Step { kStart, kRead, kWrite, kMarker, kFinish };
  struct Operation {
    GrpcCall* call;
    Step step;
  };

  static constexpr size_t kLongestHeldBytes = 16 << 10;

  void* Begin(Step step) {
    ++pending;
    return &operations[step];
  }

  void Read() {
    if (client) client->Read(&incoming, Begin(kRead));
    if (server) server->Read(&incoming, Begin(kRead));
  }

  // Returns whether the call now rests.
  bool RestAfter(const Event& message) {
    if (message.tag == 0 || message.payload.size() > kLongestHeldBytes) return false;
    if (!std::exchange(gauge_sought, true) && grpc::Version().starts_with("1.51.")) {
      gauge = SocketGauge::Find(client ? client_context->peer() : server_context->peer());
    }
    resting = gauge && !marking && held_until == 0;
    if (resting) ++pending;
    return resting;
  }

  void EndRest() {
    if (!std::exchange(resting, false)) return;
    Read();
    --pending;
  }

  // Writes `outgoing`, and returns how many operations must come back before it has left. A read is
  // posted afterwards, so two ends that both write a long message cannot deadlock.
  int Write(grpc::CompletionQueue* queue) {
    // Of HTTP/2 and gRPC.
    constexpr size_t kHeaderBytes = 9 + 5;
    const size_t size = outgoing.chunk().size();
    const bool held = resting && size > 0 && size <= kLongestHeldBytes;
    grpc::WriteOptions options;
    if (held) options.set_buffer_hint();
    held_until = held ? gauge->Written() + kHeaderBytes + outgoing.ByteSizeLong() : 0;
    writing = true;
    if (client) client->Write(outgoing, options, Begin(kWrite));
    if (server) server->Write(outgoing, options, Begin(kWrite));
    EndRest();
    if (!HoldsWrite()) return 1;
    marking = true;
    marker.Set(queue, gpr_inf_past(GPR_CLOCK_MONOTONIC), Begin(kMarker));
    return 2;
  }

  bool HoldsWrite() {
    if (held_until > 0 && gauge->Written() >= held_until) held_until = 0;
    return held_until > 0;
  }

  StreamId id = kNoStream;
  Operation operations[5] = {
      {this, kStart}, {this, kRead}, {this, kWrite}, {this, kMarker}, {this, kFinish}};
  // A rest counts as one.
  int pending = 0;
  bool started = false;
  bool writing = false;
  // No more is read. The stream is `closed` once the owner knows that, or has closed it.
  bool ended = false;
  bool finishing = false;
  bool closed = false;
  double last_heard = MonotonicSeconds();
  FrameReader reader;
  FrameWriter writer;
  v1::Frame incoming;
  v1::Frame outgoing;
  grpc::Status status;

  bool resting = false;
  // Sought at the first short message. A call without one never rests.
  std::optional<SocketGauge> gauge;
  bool gauge_sought = false;
  // The count that the gauge shows once the held write has left; 0 if none is held.
  uint64_t held_until = 0;
  // Queued behind the events that may yet release a held write.
  grpc::Alarm marker;
  bool marking = false;

  std::shared_ptr<grpc::Channel> channel;
  std::unique_ptr<grpc::ClientContext> client_context;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::Frame, v1::Frame>> client;
  std::unique_ptr<grpc::ServerContext> server_context;
  std::unique_ptr<grpc::ServerAsyncReaderWriter<v1::Frame, v1::Frame>> server;
};

}  // namespace dgdmax
