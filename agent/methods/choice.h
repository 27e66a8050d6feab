#pragma once

#include <string>

#include "agent/problem/problem.h"
#include "proto/method_options.pb.h"

namespace dgdmax {

// The most features for which --method auto and --metric matrix use a matrix, and for which
// gdmax-newton runs. Bytes and memory grow with their square, and the root's work with their cube.
inline constexpr Index kFewFeaturesForMatrices = 512;
inline constexpr Index kMostFeaturesForNewton = 2048;

// What decides whether a matrix can serve.
struct ModelSize {
  Index features = 0;
  // Named groups that an adversary weighs. Newton sums a gradient for each.
  Index groups = 0;
  bool g_is_ridge = true;
};

struct MethodChoice {
  // With no `auto`, and with a matrix as the metric only if it is used.
  v1::MethodOptions options;
  // Why the job does not get the metric that it asks for.
  std::string warning;

  bool sends_matrices() const {
    return options.method() == v1::METHOD_KIND_GDMAX_NEWTON ||
           options.metric() == v1::METRIC_MATRIX;
  }
};

// For a linear model. Refuses one that is too large for the method that the job names.
absl::StatusOr<MethodChoice> ChooseMethod(const v1::MethodOptions& asked, const ModelSize& size);

}  // namespace dgdmax
