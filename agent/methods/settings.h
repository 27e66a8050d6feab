#pragma once

#include "agent/methods/method.h"

namespace dgdmax {

// Whether the method runs as published, with no scaling, centring or extrapolation.
bool HasFixedSteps(const v1::MethodOptions& options);

// Whether a method that searches for its steps solves the problem's easier stages first.
bool RunsInStages(const v1::MethodOptions& options, const Problem& problem);

// --lipschitz and --mu where they are given, and otherwise the problem's own constants.
ProblemConstants ResolveConstants(const v1::MethodOptions& options, const Problem& problem);

// The paper's delta_0, as --inner-schedule asks for it. The paper's schedule needs L and mu.
absl::StatusOr<double> FirstInnerTolerance(const MethodSetting& setting);

}  // namespace dgdmax
