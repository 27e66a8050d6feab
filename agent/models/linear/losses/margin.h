#pragma once

#include "agent/models/linear/loss.h"

namespace dgdmax {

// The margin, sign times score, for an adversary that does the rest.
inline constexpr Loss kMargin = {
    .evaluate =
        [](MatrixRef scores, VectorIn signs, VectorRef margins) {
          margins = signs.cwiseProduct(scores.col(0));
          scores.col(0) = signs;
        },
    .curvatures = [](MatrixIn /*slopes*/, VectorIn /*signs*/, Index /*k*/, Index /*l*/,
                     VectorRef curvatures) { curvatures.setZero(); }};

}  // namespace dgdmax
