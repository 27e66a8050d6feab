#pragma once

#include <optional>

#include "agent/kernels/vector.h"
#include "proto/checkpoint.pb.h"

namespace dgdmax {

// The point's values for a model of `size` numbers with this schema. Weights follow their features,
// and a feature that the point lacks gets 0. Nothing if the point is of another kind of model.
std::optional<Vector> CarryOver(const v1::Point& point, const v1::Schema& schema, Index size);

}  // namespace dgdmax
