#pragma once

#include "common/base/span.h"
#include "common/base/status.h"

// Sizes that do not match stop the program in every build.
#define eigen_assert(condition) DGDMAX_CHECK(condition)

#include <Eigen/Core>

namespace dgdmax {

using Eigen::Index;
using Vector = Eigen::VectorXd;

using Matrix = Eigen::MatrixXd;
using MatrixRef = Eigen::Ref<Matrix>;
using MatrixIn = const Eigen::Ref<const Matrix>&;

// Views of a vector or of a part of one.
using VectorRef = Eigen::Ref<Vector>;
using ConstVectorRef = Eigen::Ref<const Vector>;

// A parameter that is only read. Given an expression it allocates, which a round must not.
using VectorIn = const ConstVectorRef&;

inline Eigen::Map<Vector> AsVector(Span values) { return {values.data(), std::ssize(values)}; }
inline Eigen::Map<const Vector> AsConstVector(ConstSpan values) {
  return {values.data(), std::ssize(values)};
}

inline Eigen::Map<Vector> NoEntries() { return {nullptr, 0}; }

// Whether the entries are so far from overflow that network-wide sums of their products are finite.
inline bool IsSummable(VectorIn values) { return values.squaredNorm() < 1e280; }

}  // namespace dgdmax
