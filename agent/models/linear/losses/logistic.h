#pragma once

#include <numbers>

#include "agent/kernels/simd/variant.h"
#include "agent/models/linear/loss.h"

namespace dgdmax {

// log(1 + exp(-sign score)).
inline constexpr Loss kLogisticLoss = {
    .evaluate =
        [](MatrixRef scores, VectorIn signs, VectorRef losses) {
          KernelsAmidScalarCode().logistic_loss(scores.rows(), scores.data(), signs.data(),
                                                losses.data(), scores.data());
        },
    .curvatures =
        [](MatrixIn slopes, VectorIn /*signs*/, Index /*k*/, Index /*l*/, VectorRef curvatures) {
          curvatures = slopes.col(0).array().abs() * (1 - slopes.col(0).array().abs());
        },
    .largest_curvature = 0.25,
    .largest_slope = 1,
    .at_zero = {std::numbers::ln2, 0.25, 0.25}};

}  // namespace dgdmax
