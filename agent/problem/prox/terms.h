#pragma once

#include <memory>
#include <vector>

#include "agent/problem/prox/prox.h"

namespace dgdmax {

// The terms behind MakeProx, each on the first `size` coordinates. Parameters must be valid.

// l1 |u|_1 + (l2 / 2) |u|^2, which includes the zero, l1 and squared l2 terms.
std::unique_ptr<Prox> ElasticNetTerm(double l1, double l2, size_t size);
// `weight` times the sum of the 2-norms of consecutive groups of coordinates.
std::unique_ptr<Prox> GroupLassoTerm(double weight, std::vector<size_t> group_sizes);
// Either bound may be infinite.
std::unique_ptr<Prox> BoxTerm(double lower, double upper, size_t size);
std::unique_ptr<Prox> L2BallTerm(double radius, size_t size);
std::unique_ptr<Prox> L1BallTerm(double radius, size_t size);
std::unique_ptr<Prox> SimplexTerm(double total, size_t size);
// The simplex with no entry above `cap`, which must be at least 1 / size.
std::unique_ptr<Prox> CappedSimplexTerm(double cap, size_t size);

}  // namespace dgdmax
