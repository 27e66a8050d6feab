#pragma once

#include <optional>

#include "agent/problem/coordinates.h"
#include "agent/study/site_data.h"
#include "proto/checkpoint.pb.h"

namespace dgdmax {

// How a run goes on from its model so far, once it has other sites.

// Collective: the mean of the agents' points of this size, of which any may be empty. Nothing if
// all are.
absl::StatusOr<std::optional<Vector>> MeanOfPoints(const Vector& own, Index size, Network& network);

// For each of a row's scores, the weights on the user's features and then this site's intercept.
v1::Point PointOfLinearModel(VectorIn user_x, const LinearLayout& layout, const SiteData& data,
                             Index own_site);

// Collective: such points as one in the user's coordinates of this layout. Weights follow their
// features and classes, those that a point lacks get 0, and each site keeps its intercept.
absl::StatusOr<std::optional<Vector>> CarryOver(const v1::Point& own, const LinearLayout& layout,
                                                const SiteData& data, Network& network);

}  // namespace dgdmax
