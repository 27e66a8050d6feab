#pragma once

#include <cstdint>
#include <memory>
#include <utility>

#include "agent/tables/limits.h"
#include "common/base/status.h"

namespace dgdmax {

// Counts what a file unfolds into, against the limits on that. Each step of unfolding, such as a
// gzip and the table in it, counts in a copy of its own.
class Expansion {
 public:
  // `stored` is how much of the file has been read so far.
  explicit Expansion(std::shared_ptr<const int64_t> stored) : stored_(std::move(stored)) {}

  absl::Status Add(int64_t bytes) {
    if (bytes > kMaxDecompressedBytes - bytes_) {
      return BadInput("it expands to more than the limit of ", kMaxDecompressedBytes >> 30, " GiB");
    }
    bytes_ += bytes;
    if (bytes_ <= kFreeDecompressedBytes || bytes_ <= kMaxCompressionRatio * *stored_) {
      return absl::OkStatus();
    }
    return BadInput("it expands to more than the limit of ", kMaxCompressionRatio,
                    " times its size; if that is right, give it as plain CSV or LIBSVM text");
  }

 private:
  std::shared_ptr<const int64_t> stored_;
  int64_t bytes_ = 0;
};

}  // namespace dgdmax
