#pragma once

#include <Eigen/SparseCore>

#include "common/base/status.h"
#include "coordinator/graph/graph.h"
#include "proto/graph.pb.h"

namespace dgdmax {

using SparseMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

// The paper's I - 0.8 L / lambda_max(L), where L is the Laplacian of a connected graph.
SparseMatrix LaplacianWeights(const Graph& graph);

// w_ij = 1 / (1 + the larger of the two degrees).
SparseMatrix MetropolisWeights(const Graph& graph);

// Refuses a W whose rows and columns do not all sum to 1, or whose rho is not below 1. With zeros
// off the graph, that is the paper's whole assumption on W: its other conditions follow.
absl::StatusOr<v1::Spectrum> CheckMixing(const SparseMatrix& weights);

}  // namespace dgdmax
