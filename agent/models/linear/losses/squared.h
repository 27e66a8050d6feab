#pragma once

#include "agent/models/linear/loss.h"

namespace dgdmax {

// (score - label)^2 / 2.
inline constexpr Loss kSquaredLoss = {
    .evaluate =
        [](MatrixRef scores, VectorIn labels, VectorRef losses) {
          scores.col(0) -= labels;
          losses = scores.col(0).cwiseAbs2() / 2;
        },
    .curvatures = [](MatrixIn /*slopes*/, VectorIn /*labels*/, Index /*k*/, Index /*l*/,
                     VectorRef curvatures) { curvatures.setOnes(); },
    .link = [](double mean) { return mean; },
    .largest_curvature = 1};

}  // namespace dgdmax
