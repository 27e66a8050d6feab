#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace dgdmax {

// A level for projecting onto a simplex, held as a depth below the largest entry so that huge
// entries cancel exactly. An entry v counts as max(v, mirror v): 1 gives v and -1 its magnitude.
struct Level {
  double mirror;
  double top;
  double depth;
};

// Of the entries above a level: the sum of their heights, and their number.
struct Support {
  double mass;
  double count;
};

struct WeightedTerm {
  double weight;
  const double* values;
};

// Dense rows are multiplied in runs, as panels: each holds a few columns of every row of the run.
// An odd multiple of 1 KiB keeps panels from sharing the cache's sets.
inline constexpr size_t kPanelWidth = 8;
inline constexpr size_t kPanelRows = 48;

// Lines of a matrix, each with a factor.
struct ChosenLines {
  size_t count;
  const uint16_t* places;
  const double* factors;
};

// The vectorised loops, compiled for one instruction set. All variants give the same bytes.
struct KernelVariant {
  const char* name;
  double (*dot)(size_t n, const double* a, const double* b);
  double (*total)(size_t n, const double* values);
  // out += factor * values.
  void (*add_scaled)(size_t n, double factor, const double* values, double* out);
  // Sets each entry of `out`, which may be one of the terms, to its weighted terms added in order.
  // Returns whether all are finite.
  bool (*weighted_sum)(size_t n, const WeightedTerm* terms, size_t count, double* out);

  // Adds or subtracts words, modulo 2^64.
  void (*add_words)(size_t n, const uint64_t* terms, bool subtract, uint64_t* sums);

  // For four consecutive rows of length n: their products with a vector, and out += factors' rows.
  void (*dot_four_rows)(size_t n, const double* rows, const double* vector, double* products);
  void (*add_four_rows)(size_t n, const double* factors, const double* rows, double* out);
  // Writes row - centre, and `weight` times that, as one row of panels.
  void (*fill_panels)(size_t n, const double* row, const double* centre, double weight,
                      double* panels, double* weighted);
  // Adds multiples of one row of panels to lines of `out`, which lie `stride` apart.
  void (*add_to_lines)(size_t panels, const double* row, ChosenLines lines, size_t stride,
                       double* out);
  // out += left' right, in the panels up to the diagonal.
  void (*add_outer_products)(size_t panels, size_t rows, const double* left, const double* right,
                             size_t stride, double* out);
  // With t = sign * score: log(1 + exp(-t)), and its derivative in the score. Either output may be
  // the scores.
  void (*logistic_loss)(size_t n, const double* scores, const double* signs, double* losses,
                        double* slopes);
  // In place. exp is 0 below -600 and infinite above 700; log takes positive normal numbers.
  void (*exponentials)(size_t n, double* values);
  void (*logarithms)(size_t n, double* values);
  // The largest entry, mirrored as in Level; what lies above a level; and each entry's height above
  // it, or 0.
  double (*largest)(size_t n, double mirror, const double* values);
  Support (*support_above)(size_t n, Level level, const double* values);
  void (*heights_above)(size_t n, Level level, double* values);
};

extern const KernelVariant kBaselineKernels;
extern const KernelVariant kAvx2Kernels;
extern const KernelVariant kAvx512Kernels;

// The variants that this processor can run, the widest last.
std::span<const KernelVariant* const> SupportedKernels();

// The variant for arrays of this length. Skylake's AVX-512 slows all other code for a while after
// it, so there it serves only sweeps that are long enough to pay for that.
const KernelVariant& Kernels(size_t length);
// The variant for loops that sit between longer stretches of scalar code, whatever their length.
inline const KernelVariant& KernelsAmidScalarCode() { return Kernels(0); }

}  // namespace dgdmax
