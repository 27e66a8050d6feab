#pragma once

#include <cstdint>

#include "common/base/ring.h"
#include "common/net/transport.h"
#include "proto/streams.pb.h"

namespace dgdmax {

// Cuts the messages of one stream into frames.
class FrameWriter {
 public:
  void Push(uint64_t tag, const Payload& payload);
  // About the memory that the unwritten messages take; 0 if there are none.
  size_t backlog() const { return backlog_; }
  // False if all is written.
  bool Next(v1::Frame* frame);

 private:
  struct Message {
    uint64_t tag = 0;
    Payload payload;
  };

  Ring<Message> queue_;
  size_t offset_ = 0;
  size_t backlog_ = 0;
};

// Puts them together again.
class FrameReader {
 public:
  void set_limit(size_t bytes) { limit_ = bytes; }
  // Returns whether the frame completes a message, which is then in `event`.
  absl::StatusOr<bool> Add(const v1::Frame& frame, Event* event);

 private:
  size_t limit_ = kMaxHelloBytes;
  PayloadPool pool_;
  uint64_t tag_ = 0;
  Payload message_;
  size_t filled_ = 0;
};

}  // namespace dgdmax
