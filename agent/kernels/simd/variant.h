#pragma once

#include <cstddef>
#include <span>

namespace dgdmax {

// DRLR's weight of a row: y = max(0, uniform + (loss - tau) / beta_y).
struct WeightRule {
  double tau = 0;
  double uniform = 0;
  // Both are 0 where every row keeps the uniform weight.
  double beta_y = 0;
  double inverse_beta_y = 0;
};

// Sums over rows under a WeightRule.
struct WeightSums {
  // Of y (loss - tau) - beta_y / 2 (y - uniform)^2.
  double value;
  // Of y - uniform.
  double surplus;
  // The number of positive weights.
  double positive;
};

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

// The vectorised loops, compiled for one instruction set. All variants give the same bytes.
// vectors.h and logistic.h say what the loops do.
struct KernelVariant {
  const char* name;
  double (*dot)(size_t n, const double* a, const double* b);
  double (*total)(size_t n, const double* values);
  double (*squared_distance)(size_t n, const double* a, const double* b);
  double (*squared_deviation)(size_t n, const double* values, double centre);
  void (*add_scaled)(size_t n, double factor, const double* values, double* out);
  bool (*weighted_sum)(size_t n, const WeightedTerm* terms, size_t count, double* out);
  void (*subtract)(size_t n, const double* a, const double* b, double* out);
  void (*multiply)(size_t n, const double* a, const double* b, double* out);
  void (*subtract_product)(size_t n, const double* a, const double* b, double* out);
  void (*scaled_copy)(size_t n, double factor, const double* values, double* out);
  // For four consecutive rows of length n: their products with a vector, and out += factors' rows.
  void (*dot_four_rows)(size_t n, const double* rows, const double* vector, double* products);
  void (*add_four_rows)(size_t n, const double* factors, const double* rows, double* out);
  void (*logistic_loss)(size_t n, const double* margins, double* losses, double* slopes);
  double (*nonconvex_penalty)(size_t n, double alpha, double beta, const double* weights,
                              double* gradient);
  WeightSums (*weigh_rows)(size_t n, const WeightRule& rule, const double* losses,
                           const double* slopes, double* weighted);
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
