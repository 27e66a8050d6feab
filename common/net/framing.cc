#include "common/net/framing.h"

#include "common/memory_budget.h"

namespace dgdmax {
namespace {

// Short enough to count as a sign of life on a slow link.
constexpr size_t kChunkBytes = 256 << 10;
constexpr size_t kBytesToQueueOne = 192;

}  // namespace

void FrameWriter::Push(uint64_t tag, const Payload& payload) {
  queue_.Push({tag, payload});
  backlog_ += payload.size() + kBytesToQueueOne;
}

bool FrameWriter::Next(v1::Frame* frame) {
  if (queue_.empty()) return false;
  const Message& message = queue_.front();
  const std::string_view chunk = message.payload.bytes().substr(offset_, kChunkBytes);
  frame->set_tag(offset_ == 0 ? message.tag : 0);
  frame->set_total_bytes(offset_ == 0 ? message.payload.size() : 0);
  frame->mutable_chunk()->assign(chunk);
  offset_ += chunk.size();
  if (offset_ == message.payload.size()) {
    backlog_ -= queue_.Pop().payload.size() + kBytesToQueueOne;
    offset_ = 0;
  }
  return true;
}

absl::StatusOr<bool> FrameReader::Add(const v1::Frame& frame, Event* event) {
  if (filled_ == message_.size()) {
    const size_t total = frame.total_bytes();
    if (total > limit_) {
      return Failure("it sent a message of ", total, " bytes, above the limit of ", limit_);
    }
    if (total > 256 * kChunkBytes) RETURN_IF_ERROR(CheckMemoryFor(total, "its message"));
    tag_ = frame.tag();
    // Tag 0 is rare, and at times huge, so the pool does not grow for it.
    message_ = tag_ == 0 ? Payload::Allocate(total) : pool_.Take(total);
    filled_ = 0;
  }
  if (frame.chunk().size() > message_.size() - filled_) {
    return Failure("it sent a message that is longer than announced");
  }
  filled_ += frame.chunk().copy(message_.data() + filled_, frame.chunk().size());
  if (filled_ < message_.size()) return false;
  event->kind = Event::kMessage;
  event->tag = tag_;
  event->payload = std::exchange(message_, Payload());
  filled_ = 0;
  return true;
}

}  // namespace dgdmax
