#include "agent/kernels/vectors.h"

#include <algorithm>
#include <cmath>

namespace dgdmax {

double Dot(ConstSpan a, ConstSpan b) { return Kernels(a.size()).dot(a.size(), a.data(), b.data()); }

double Total(ConstSpan values) {
  return Kernels(values.size()).total(values.size(), values.data());
}

double SquaredDistance(ConstSpan a, ConstSpan b) {
  return Kernels(a.size()).squared_distance(a.size(), a.data(), b.data());
}

double SquaredDeviation(ConstSpan values, double centre) {
  return Kernels(values.size()).squared_deviation(values.size(), values.data(), centre);
}

void AddScaled(double factor, ConstSpan values, Span out) {
  Kernels(values.size()).add_scaled(values.size(), factor, values.data(), out.data());
}

bool WeightedSum(std::span<const WeightedTerm> terms, Span sum) {
  return Kernels(sum.size()).weighted_sum(sum.size(), terms.data(), terms.size(), sum.data());
}

void Subtract(ConstSpan a, ConstSpan b, Span out) {
  Kernels(a.size()).subtract(a.size(), a.data(), b.data(), out.data());
}

void Multiply(ConstSpan a, ConstSpan b, Span out) {
  Kernels(a.size()).multiply(a.size(), a.data(), b.data(), out.data());
}

void SubtractProduct(ConstSpan a, ConstSpan b, Span out) {
  Kernels(a.size()).subtract_product(a.size(), a.data(), b.data(), out.data());
}

void Scale(double factor, Span values) { ScaledCopy(factor, values, values); }

void ScaledCopy(double factor, ConstSpan values, Span out) {
  Kernels(values.size()).scaled_copy(values.size(), factor, values.data(), out.data());
}

void Copy(ConstSpan from, Span to) { std::copy(from.begin(), from.end(), to.begin()); }

void Fill(double value, Span values) { std::fill(values.begin(), values.end(), value); }

bool AllFinite(ConstSpan values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

bool IsSummable(ConstSpan values) { return Dot(values, values) < 1e280; }

}  // namespace dgdmax
