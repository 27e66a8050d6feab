#include "agent/kernels/simd/variant.h"

#include <array>

namespace dgdmax {
namespace {

bool Avx512LowersTheClock() {
#ifdef __x86_64__
  return __builtin_cpu_is("skylake-avx512") || __builtin_cpu_is("cascadelake") ||
         __builtin_cpu_is("cooperlake");
#else
  return false;
#endif
}

}  // namespace

std::span<const KernelVariant* const> SupportedKernels() {
  static constexpr std::array kAll = {&kBaselineKernels, &kAvx2Kernels, &kAvx512Kernels};
  size_t count = 1;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) count = __builtin_cpu_supports("avx512f") ? 3 : 2;
#endif
  return {kAll.data(), count};
}

const KernelVariant& Kernels(size_t length) {
  constexpr size_t kLongSweep = 2048;
  static const KernelVariant& widest = *SupportedKernels().back();
  static const KernelVariant& gentle =
      &widest == &kAvx512Kernels && Avx512LowersTheClock() ? kAvx2Kernels : widest;
  return length >= kLongSweep ? widest : gentle;
}

}  // namespace dgdmax
