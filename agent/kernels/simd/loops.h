#pragma once

#include "agent/kernels/simd/lanes.h"
#include "agent/kernels/simd/variant.h"

namespace dgdmax {

// The loops of a KernelVariant. They use only operations that IEEE 754 rounds exactly and that
// every x86-64 has, so no fused multiply-add: that is why exp and log1p are not a library's.
template <size_t kWidth>
class Loops {
 public:
  static constexpr KernelVariant Variant(const char* name) {
    return {.name = name,
            .dot = Dot,
            .total = Total,

            .add_scaled = AddScaled,
            .weighted_sum = WeightedSum,
            .add_words = AddWords,

            .dot_four_rows = DotFourRows,
            .add_four_rows = AddFourRows,
            .fill_panels = FillPanels,
            .add_to_lines = AddToLines,
            .add_outer_products = AddOuterProducts,
            .logistic_loss = LogisticLoss,
            .exponentials = Exponentials,
            .logarithms = Logarithms,

            .largest = Largest,
            .support_above = SupportAbove,
            .heights_above = HeightsAbove};
  }

 private:
  using L = Lanes<kWidth>;
  using Vector = typename L::Vector;
  using Bits = typename L::Bits;

  static constexpr double kLog2 = 0x1.62e42fefa39efp-1;

  static double Dot(size_t n, const double* a, const double* b) {
    return L::Sum(n, [=](auto at) { return at.Load(a) * at.Load(b); });
  }

  static double Total(size_t n, const double* values) {
    return L::Sum(n, [=](auto at) { return at.Load(values); });
  }

  static void AddScaled(size_t n, double factor, const double* values, double* out) {
    L::Map(n, [=](auto at) { at.Store(out, at.Load(out) + factor * at.Load(values)); });
  }

  // Sums at place(0) to place(kCount - 1). Returns 0 times them, which is NaN unless they are
  // finite.
  template <size_t kCount, typename PlaceAt>
  static Vector SumTerms(const WeightedTerm* terms, size_t count, double* out, PlaceAt place) {
    // With several arrays to follow, the processor's own prefetching falls behind.
    constexpr size_t kAhead = 128;
    Vector sums[kCount] = {};
    for (size_t t = 0; t < count; ++t) {
#pragma GCC unroll 4
      for (size_t k = 0; k < kCount; ++k) {
        if (k * kWidth % 8 == 0) place(k).Prefetch(terms[t].values, kAhead);
        sums[k] += terms[t].weight * place(k).Load(terms[t].values);
      }
    }
    Vector probe = {};
#pragma GCC unroll 4
    for (size_t k = 0; k < kCount; ++k) {
      if (k * kWidth % 8 == 0) place(k).Prefetch(out, kAhead);
      place(k).Store(out, sums[k]);
      probe += 0.0 * sums[k];
    }
    return probe;
  }

  static bool WeightedSum(size_t n, const WeightedTerm* terms, size_t count, double* out) {
    Vector probe = {};
    size_t at = 0;
    for (; at + 4 * kWidth <= n; at += 4 * kWidth) {
      probe += SumTerms<4>(terms, count, out,
                           [=](size_t k) { return typename L::Whole{at + k * kWidth}; });
    }
    for (; at < n; at += kWidth) {
      probe += SumTerms<1>(terms, count, out, [=](size_t) { return typename L::Tail{at, n}; });
    }
    double total = 0;
    for (size_t i = 0; i < kWidth; ++i) total += probe[i];
    return total == 0;
  }

  static void AddWords(size_t n, const uint64_t* terms, bool subtract, uint64_t* sums) {
    const uint64_t flip = subtract ? ~uint64_t{0} : 0;
    size_t at = 0;
#pragma GCC unroll 4
    for (; at + kWidth <= n; at += kWidth) {
      Bits sum;
      Bits term;
      __builtin_memcpy(&sum, sums + at, sizeof(Bits));
      __builtin_memcpy(&term, terms + at, sizeof(Bits));
      sum += (term ^ flip) - flip;
      __builtin_memcpy(sums + at, &sum, sizeof(Bits));
    }
    for (; at < n; ++at) sums[at] += (terms[at] ^ flip) - flip;
  }

  static void DotFourRows(size_t n, const double* rows, const double* vector, double* products) {
    L::template Reduce<4>(n, products, [=](auto at, Vector* sums) {
      const Vector shared = at.Load(vector);
#pragma GCC unroll 4
      for (size_t k = 0; k < 4; ++k) sums[k] += at.Load(rows + k * n) * shared;
    });
  }

  static void AddFourRows(size_t n, const double* factors, const double* rows, double* out) {
    const double a = factors[0];
    const double b = factors[1];
    const double c = factors[2];
    const double d = factors[3];
    L::Map(n, [=](auto at) {
    // The next four rows arrive while these, which the cache still holds, are added.
#pragma GCC unroll 4
      for (size_t k = 4; k < 8; ++k) at.Prefetch(rows, k * n);
      at.Store(out, at.Load(out) + ((a * at.Load(rows) + b * at.Load(rows + n)) +
                                    (c * at.Load(rows + 2 * n) + d * at.Load(rows + 3 * n))));
    });
  }

  static constexpr size_t kPanelSize = kPanelWidth * kPanelRows;
  static constexpr size_t kPanelVectors = kPanelWidth / kWidth;

  static void FillPanels(size_t n, const double* row, const double* centre, double weight,
                         double* panels, double* weighted) {
    L::Map(n, [=](auto at) {
      const Vector centred = at.Load(row) - at.Load(centre);
      const typename L::Whole place{at.at / kPanelWidth * kPanelSize + at.at % kPanelWidth};
      place.Store(panels, centred);
      place.Store(weighted, weight * centred);
    });
  }

  static void AddToLines(size_t panels, const double* row, ChosenLines lines, size_t stride,
                         double* out) {
    for (size_t panel = 0; panel < panels; ++panel, row += kPanelSize, out += kPanelWidth) {
      Vector entries[kPanelVectors];
#pragma GCC unroll 4
      for (size_t k = 0; k < kPanelVectors; ++k)
        entries[k] = typename L::Whole{k * kWidth}.Load(row);
      for (size_t line = 0; line < lines.count; ++line) {
        const double factor = lines.factors[line];
#pragma GCC unroll 4
        for (size_t k = 0; k < kPanelVectors; ++k) {
          const typename L::Whole place{lines.places[line] * stride + k * kWidth};
          place.Store(out, place.Load(out) + factor * entries[k]);
        }
      }
    }
  }

  // kWidth lines of one panel, whose sums fill half of the registers.
  static void AddTile(size_t rows, const double* left, const double* right, size_t stride,
                      double* out) {
    Vector sums[kWidth][kPanelVectors] = {};
    for (size_t at = 0; at < rows * kPanelWidth; at += kPanelWidth) {
#pragma GCC unroll 8
      for (size_t line = 0; line < kWidth; ++line) {
#pragma GCC unroll 4
        for (size_t k = 0; k < kPanelVectors; ++k) {
          sums[line][k] += left[at + line] * typename L::Whole{at + k * kWidth}.Load(right);
        }
      }
    }
#pragma GCC unroll 8
    for (size_t line = 0; line < kWidth; ++line) {
#pragma GCC unroll 4
      for (size_t k = 0; k < kPanelVectors; ++k) {
        const typename L::Whole place{line * stride + k * kWidth};
        place.Store(out, place.Load(out) + sums[line][k]);
      }
    }
  }

  static void AddOuterProducts(size_t panels, size_t rows, const double* left, const double* right,
                               size_t stride, double* out) {
    for (size_t line = 0; line < panels * kPanelWidth; line += kWidth) {
      const size_t own = line / kPanelWidth;
      for (size_t panel = 0; panel <= own; ++panel) {
        AddTile(rows, left + own * kPanelSize + line % kPanelWidth, right + panel * kPanelSize,
                stride, out + line * stride + panel * kPanelWidth);
      }
    }
  }

  // exp(-a) for a >= -700, as 2^-k exp(r) with |r| <= log(2) / 2 and a Taylor series of degree 13.
  static Vector ExpOfNegative(Vector a) {
    // Adding this leaves the nearest integer in the low bits.
    constexpr double kRounder = 0x1.8p52;
    // The first 32 bits of log(2), whose product with k is exact, and the rest.
    constexpr double kLog2High = 0x1.62e42feep-1;
    constexpr double kLog2Low = 0x1.a39ef35793c76p-33;
    // Beyond it the result counts as 0, which keeps slow subnormal numbers out of gradients.
    constexpr double kLargest = 600;
    const Vector rounded = a * (1 / kLog2) + kRounder;
    const Vector k = rounded - kRounder;
    const Vector r = (k * kLog2High - a) + k * kLog2Low;
    const Vector r2 = r * r;
    const Vector r4 = r2 * r2;
    const Vector low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    const Vector middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    const Vector high =
        (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    const Vector series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
    const Bits power = (1023 - __builtin_bit_cast(Bits, rounded)) << 52;
    return a > kLargest ? Vector{} : series * __builtin_bit_cast(Vector, power);
  }

  // log((1 + s) / (1 - s)) for |s| <= 0.172, by its Taylor series.
  static Vector LogOfRatio(Vector s) {
    const Vector z = s * s;
    const Vector z2 = z * z;
    const Vector z4 = z2 * z2;
    const Vector low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
    const Vector high = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
    return s * (2.0 + z * (low + z4 * (high + z4 * (2.0 / 19))));
  }

  static void LogisticLoss(size_t n, const double* scores, const double* signs, double* losses,
                           double* slopes) {
    L::Map(n, [=](auto at) {
      const Vector sign = at.Load(signs);
      const Vector t = sign * at.Load(scores);
      const auto wrong_side = t < 0.0;
      const Vector e = ExpOfNegative(wrong_side ? -t : t);
      // Above sqrt(2), 1 + e is halved to bring it near 1.
      const auto halved = e > 0.41421356237309503;
      const Vector pivot = halved ? L::Splat(2) : L::Splat(1);
      const Vector above = (1.0 - pivot) + e;
      const Vector below = (1.0 + pivot) + e;
      // One division serves both the logarithm and the slope.
      const Vector inverse = 1.0 / (below * (1.0 + e));
      const Vector log1p =
          LogOfRatio(above * (1.0 + e) * inverse) + (halved ? L::Splat(kLog2) : Vector{});
      at.Store(losses, log1p - (wrong_side ? t : Vector{}));
      at.Store(slopes, sign * ((wrong_side ? L::Splat(-1) : -e) * (below * inverse)));
    });
  }

  static void Exponentials(size_t n, double* values) {
    L::Map(n, [=](auto at) {
      const Vector value = at.Load(values);
      at.Store(values, value > 700.0 ? L::Splat(__builtin_inf()) : ExpOfNegative(-value));
    });
  }

  // k log(2) + log(m), for a value of 2^k m with m between sqrt(1/2) and sqrt(2).
  static void Logarithms(size_t n, double* values) {
    constexpr uint64_t kOne = 0x3ff0000000000000;
    constexpr uint64_t kRootOfHalf = 0x3fe6a09e667f3bcd;
    constexpr uint64_t kFraction = 0x000fffffffffffff;
    constexpr uint64_t kTwoTo52 = 0x4330000000000000;
    L::Map(n, [=](auto at) {
      const Vector value = at.Load(values);
      const Bits moved = __builtin_bit_cast(Bits, value) + (kOne - kRootOfHalf);
      const Vector k = __builtin_bit_cast(Vector, (moved >> 52) | kTwoTo52) - (0x1p52 + 1023);
      const Vector m = __builtin_bit_cast(Vector, (moved & kFraction) + kRootOfHalf);
      // The last term passes on a value that is not finite.
      at.Store(values, k * kLog2 + LogOfRatio((m - 1.0) / (m + 1.0)) + 0.0 * value);
    });
  }

  static Vector Larger(Vector a, Vector b) { return a > b ? a : b; }

  static double Largest(size_t n, double mirror, const double* values) {
    Vector lanes = L::Splat(-__builtin_inf());
    size_t at = 0;
    for (; at + kWidth <= n; at += kWidth) {
      const Vector entries = typename L::Whole{at}.Load(values);
      lanes = Larger(Larger(entries, mirror * entries), lanes);
    }
    for (; at < n; ++at) {
      lanes = Larger(Larger(L::Splat(values[at]), L::Splat(mirror * values[at])), lanes);
    }
    double largest = lanes[0];
    for (size_t i = 1; i < kWidth; ++i) largest = lanes[i] > largest ? lanes[i] : largest;
    return largest;
  }

  static Vector Height(Level level, Vector entries) {
    return (Larger(entries, level.mirror * entries) - level.top) + level.depth;
  }

  template <typename HeightOf>
  static Support SumHeights(size_t n, const double* values, HeightOf height_of) {
    double totals[2];
    L::template Reduce<2>(n, totals, [=](auto at, Vector* sums) {
      const Vector height = at.Mask(height_of(at.Load(values)));
      const auto above = height > 0.0;
      sums[0] = above ? sums[0] + height : sums[0];
      sums[1] = above ? sums[1] + 1.0 : sums[1];
    });
    return {totals[0], totals[1]};
  }

  static Support SupportAbove(size_t n, Level level, const double* values) {
    if (level.mirror == 1) {
      return SumHeights(n, values, [=](Vector v) { return (v - level.top) + level.depth; });
    }
    return SumHeights(n, values, [=](Vector v) { return Height(level, v); });
  }

  static void HeightsAbove(size_t n, Level level, double* values) {
    L::Map(n, [=](auto at) { at.Store(values, Larger(Vector{}, Height(level, at.Load(values)))); });
  }
};

}  // namespace dgdmax
