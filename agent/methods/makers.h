#pragma once

#include <functional>

#include "agent/methods/method.h"

namespace dgdmax {

// The paper's Algorithm 1 as published, with the job's steps or the theory's.
MethodOrError MakeFixedStepDgdmax(const MethodSetting& setting);

// Algorithm 1 with nothing to tune: epochs of its rounds, with steps from measured curvature, and
// an extrapolation between them. It has no proof.
MethodOrError MakeAutomaticDgdmax(const MethodSetting& setting);

// L-BFGS on exact sums along the tree. A round is one evaluation of the gradient, which takes one
// pass where the dual is local.
MethodOrError MakeGdmaxQn(const MethodSetting& setting);

// GDMax with Newton's steps on summed Hessians, for a problem that has second_order().
MethodOrError MakeGdmaxNewton(const MethodSetting& setting);

// The paper's centralized method, x+ = prox_g(x - eta_x grad p(x)), on sums along the tree. Without
// --eta-x, it backtracks in the problem's metric.
MethodOrError MakeGdmax(const MethodSetting& setting);

// The baselines that take one gradient step on y where D-GDMax maximises.
MethodOrError MakeGda(const MethodSetting& setting);
MethodOrError MakeGtGda(const MethodSetting& setting);
MethodOrError MakeDream(const MethodSetting& setting);

using MethodMaker = std::function<MethodOrError(Problem&)>;

// Runs the method that `make` gives on each of the problem's easier stages for this many rounds or
// until it is near the solution, each from where the last one ended, and then on the problem
// itself. A new stage allocates.
MethodOrError InStages(MethodMaker make, int64_t rounds_per_stage, Problem& problem,
                       Network& network);

// Runs the method that `make` gives in coordinates in which one summed matrix is the identity. The
// problem must have second_order(), and its g must be a ridge.
MethodOrError InMatrixMetric(const MethodMaker& make, Problem& problem, Network& network);

}  // namespace dgdmax
