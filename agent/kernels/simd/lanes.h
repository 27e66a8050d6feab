#pragma once

#include <cstddef>
#include <cstdint>

namespace dgdmax {

template <size_t kWidth>
struct VectorTypes {
  // NOLINTBEGIN(modernize-use-using): GCC drops a dependent vector_size from an alias.
  typedef double Vector __attribute__((vector_size(kWidth * sizeof(double))));
  typedef uint64_t Bits __attribute__((vector_size(kWidth * sizeof(double))));
  // NOLINTEND(modernize-use-using)
};

// Sweeps over arrays, `kWidth` numbers at a time.
//
// Each width is compiled for its own instruction set, so code in this folder's headers must be a
// template on the width and call no library function: the linker would keep only one copy of
// anything else, perhaps one that the processor cannot run.
template <size_t kWidth>
struct Lanes {
  using Vector = typename VectorTypes<kWidth>::Vector;
  using Bits = typename VectorTypes<kWidth>::Bits;

  // Every sum is kept in this many partial sums whatever the width, which fixes its rounding.
  static constexpr size_t kPartialSums = 8;
  static constexpr size_t kVectors = kPartialSums / kWidth;

  static Vector Splat(double value) { return value - Vector{}; }

  // A full vector's worth of entries.
  struct Whole {
    size_t at;

    Vector Load(const double* array) const {
      Vector loaded;
      __builtin_memcpy(&loaded, array + at, sizeof(loaded));
      return loaded;
    }
    void Store(double* array, Vector vector) const {
      __builtin_memcpy(array + at, &vector, sizeof(vector));
    }
    Vector Mask(Vector vector) const { return vector; }
    // Reads nothing, so `ahead` may lead past the array's end.
    void Prefetch(const double* array, size_t ahead) const {
      __builtin_prefetch(array + at + ahead, 0, 2);
    }
  };

  // The last few entries. Lanes past the end load as 0, and Mask sets them to 0.
  struct Tail {
    size_t at;
    size_t size;

    Vector Load(const double* array) const {
      Vector loaded = {};
#pragma GCC unroll 8
      for (size_t i = 0; i < kWidth; ++i) loaded[i] = at + i < size ? array[at + i] : 0;
      return loaded;
    }
    void Store(double* array, Vector vector) const {
#pragma GCC unroll 8
      for (size_t i = 0; i < kWidth; ++i) {
        if (at + i < size) array[at + i] = vector[i];
      }
    }
    Vector Mask(Vector vector) const {
      Vector lane = {};
#pragma GCC unroll 8
      for (size_t i = 0; i < kWidth; ++i) lane[i] = static_cast<double>(i);
      return lane + static_cast<double>(at) < static_cast<double>(size) ? vector : Vector{};
    }
    void Prefetch(const double* /*array*/, size_t /*ahead*/) const {}
  };

  // Calls body(place) for each place, a Whole or a Tail, of arrays of this size.
  template <typename Body>
  [[gnu::always_inline, gnu::flatten]] static void Map(size_t size, Body body) {
    size_t at = 0;
    for (; at + kWidth <= size; at += kWidth) body(Whole{at});
    if (at < size) body(Tail{at, size});
  }

  // Calls body(place, sums), which adds to `kSums` vectors, and writes their totals.
  template <size_t kSums, typename Body>
  [[gnu::always_inline, gnu::flatten]] static void Reduce(size_t size, double* totals, Body body) {
    Vector sums[kVectors][kSums] = {};
    size_t at = 0;
    for (; at + kPartialSums <= size; at += kPartialSums) {
#pragma GCC unroll 4
      for (size_t k = 0; k < kVectors; ++k) body(Whole{at + k * kWidth}, sums[k]);
    }
#pragma GCC unroll 4
    for (size_t k = 0; k < kVectors; ++k) {
      if (at + k * kWidth < size) body(Tail{at + k * kWidth, size}, sums[k]);
    }
#pragma GCC unroll 4
    for (size_t s = 0; s < kSums; ++s) {
      const auto part = [&](size_t i) -> double { return sums[i / kWidth][s][i % kWidth]; };
      totals[s] =
          ((part(0) + part(4)) + (part(2) + part(6))) + ((part(1) + part(5)) + (part(3) + part(7)));
    }
  }

  // The total of term(place).
  template <typename Term>
  [[gnu::always_inline, gnu::flatten]] static double Sum(size_t size, Term term) {
    double total = 0;
    Reduce<1>(size, &total, [=](auto place, Vector* sums) { sums[0] += term(place); });
    return total;
  }
};

}  // namespace dgdmax
