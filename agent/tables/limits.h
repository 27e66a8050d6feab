#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <utility>

#include "common/base/status.h"
#include "common/memory_budget.h"

namespace dgdmax {

// What a file may ask of this machine. docs/data.md states these limits.
inline constexpr int64_t kMaxFeatures = 50'000'000;
inline constexpr int64_t kMaxTableColumns = 1'000'000;
inline constexpr int64_t kMaxLineBytes = int64_t{256} << 20;
inline constexpr int64_t kMaxDecompressedBytes = int64_t{64} << 30;
// Past kFreeDecompressedBytes, a file may grow this many times. Real data grows 3 to 40 times.
inline constexpr int64_t kMaxCompressionRatio = 200;
inline constexpr int64_t kFreeDecompressedBytes = int64_t{64} << 20;
inline constexpr int kMaxPackedLayers = 3;
inline constexpr int64_t kMaxCategories = 100'000;
inline constexpr int64_t kMaxCategoryBytes = 1000;
inline constexpr int64_t kMaxLabels = 1000;
inline constexpr int64_t kMaxClasses = 100;
inline constexpr int64_t kMaxGroups = 10'000;
inline constexpr int64_t kMaxSites = 10'000;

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

// Makes room for `more` elements, or refuses if the machine cannot hold them.
template <typename Container>
absl::Status MakeRoom(Container& container, size_t more) {
  const size_t needed = container.size() + more;
  if (needed <= container.capacity()) return absl::OkStatus();
  const size_t capacity = std::max(needed, 2 * container.capacity());
  RETURN_IF_ERROR(CheckMemoryFor(static_cast<double>(capacity) * sizeof(container[0]),
                                 "holding more of the data"));
  container.reserve(capacity);
  return absl::OkStatus();
}

}  // namespace dgdmax
