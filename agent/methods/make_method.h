#pragma once

#include "agent/methods/method.h"

namespace dgdmax {

// The method that the options name, not yet started. The problem and the network must outlive it.
MethodOrError MakeMethod(const v1::MethodOptions& options, uint64_t seed, Problem& problem,
                         Network& network);

// About how many numbers it keeps at one agent.
double NumbersKeptByMethod(const v1::MethodOptions& options, const ProblemShape& shape,
                           Index groups, int agents, bool at_root);

// Collective: adds the figures of the paper's complexity theorem for a run that starts at x.
absl::Status DescribeTheorem(const v1::MethodOptions& options, VectorIn x, Problem& problem,
                             Network& network, v1::Setup* setup);

}  // namespace dgdmax
