#pragma once

#include <cstdint>

namespace dgdmax {

// docs/data.md states these.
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

}  // namespace dgdmax
