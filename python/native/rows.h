#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <span>
#include <vector>

#include "dgdmax/rows.h"

namespace dgdmax {

// A view of a contiguous NumPy array of exactly this type, which the caller keeps alive.
template <typename Number>
std::span<const Number> SpanOf(nanobind::handle array) {
  using View = nanobind::ndarray<const Number, nanobind::c_contig, nanobind::device::cpu>;
  const auto view = nanobind::cast<View>(array, /*convert=*/false);
  return {view.data(), view.size()};
}

// A NumPy array that owns the numbers.
template <typename Number>
nanobind::object ArrayOf(std::vector<Number> numbers) {
  auto* held = new std::vector<Number>(std::move(numbers));
  const nanobind::capsule owner(
      held, [](void* at) noexcept { delete static_cast<std::vector<Number>*>(at); });
  return nanobind::cast(
      nanobind::ndarray<nanobind::numpy, Number>(held->data(), {held->size()}, owner));
}

inline nanobind::object CopyOf(ConstSpan numbers) {
  return ArrayOf(std::vector<double>(numbers.begin(), numbers.end()));
}

// Views of a path, or of a dgdmax._rows.Frame or Matrix.
RowInput RowInputOf(nanobind::handle rows);

}  // namespace dgdmax
