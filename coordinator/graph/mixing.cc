#include "coordinator/graph/mixing.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "coordinator/graph/lanczos.h"

namespace dgdmax {
namespace {

using Eigen::VectorXd;

// The matrix with `edge_value(i, j)` on the edges, and the diagonal that gives each row its sum.
template <typename EdgeValue>
SparseMatrix MatrixOnGraph(const Graph& graph, double row_sum, EdgeValue edge_value) {
  SparseMatrix matrix(graph.size(), graph.size());
  for (int i = 0; i < graph.size(); ++i) {
    long double off_diagonal = 0;
    for (const int j : graph.neighbours(i)) {
      matrix.insert(i, j) = edge_value(i, j);
      off_diagonal += edge_value(i, j);
    }
    matrix.insert(i, i) = static_cast<double>(row_sum - off_diagonal);
  }
  return matrix;
}

EigenvalueRange SymmetricRange(const SparseMatrix& matrix) {
  return EigenvaluesOffConsensus(static_cast<int>(matrix.rows()),
                                 [&](const VectorXd& x) -> VectorXd { return matrix * x; });
}

absl::Status CheckSumsAreOne(const SparseMatrix& matrix, const char* line_kind) {
  for (int i = 0; i < matrix.rows(); ++i) {
    const double sum = matrix.row(i).sum();
    if (std::abs(sum - 1) <= 1e-9) continue;
    return BadInput(absl::StrFormat(
        "the %s of agent %d sums to %.12g, but every row and column of W must sum to 1%s",
        line_kind, i, sum, std::abs(sum - 1) < 0.02 ? " (write the weights to 12 digits)" : ""));
  }
  return absl::OkStatus();
}

v1::Spectrum SpectrumOfSymmetric(const SparseMatrix& weights) {
  const EigenvalueRange range = weights.rows() > 1 ? SymmetricRange(weights) : EigenvalueRange{};
  v1::Spectrum spectrum;
  spectrum.set_symmetric(true);
  spectrum.set_lambda_min(weights.rows() > 1 ? range.smallest : 1);
  spectrum.set_lambda_second(range.largest);
  spectrum.set_rho(std::max(std::abs(range.smallest), std::abs(range.largest)));
  spectrum.set_gap_norm(1 - spectrum.lambda_min());
  return spectrum;
}

v1::Spectrum SpectrumOfGeneral(const SparseMatrix& weights, const SparseMatrix& transposed) {
  const auto shifted_norm = [&](double shift) {
    const auto times_square = [&](const VectorXd& x) -> VectorXd {
      const VectorXd y = weights * x - shift * x;
      return transposed * y - shift * y;
    };
    const int size = static_cast<int>(weights.rows());
    return std::sqrt(std::max(EigenvaluesOffConsensus(size, times_square).largest, 0.0));
  };
  const EigenvalueRange range = SymmetricRange((weights + transposed) / 2);
  v1::Spectrum spectrum;
  spectrum.set_lambda_min(range.smallest);
  spectrum.set_lambda_second(range.largest);
  spectrum.set_rho(shifted_norm(0));
  spectrum.set_gap_norm(shifted_norm(1));
  return spectrum;
}

}  // namespace

SparseMatrix LaplacianWeights(const Graph& graph) {
  if (graph.size() == 1) return MetropolisWeights(graph);
  const SparseMatrix laplacian = MatrixOnGraph(graph, 0, [](int, int) { return -1.0; });
  const double weight = 0.8 / SymmetricRange(laplacian).largest;
  return MatrixOnGraph(graph, 1, [weight](int, int) { return weight; });
}

SparseMatrix MetropolisWeights(const Graph& graph) {
  return MatrixOnGraph(graph, 1, [&](int i, int j) {
    return 1.0 / (1 + std::max(graph.degree(i), graph.degree(j)));
  });
}

absl::StatusOr<v1::Spectrum> CheckMixing(const SparseMatrix& weights) {
  const SparseMatrix transposed = weights.transpose();
  RETURN_IF_ERROR(CheckSumsAreOne(weights, "row"));
  RETURN_IF_ERROR(CheckSumsAreOne(transposed, "column"));
  const SparseMatrix asymmetry = weights - transposed;
  const v1::Spectrum spectrum = (asymmetry.coeffs().abs() <= 1e-14).all()
                                    ? SpectrumOfSymmetric(weights)
                                    : SpectrumOfGeneral(weights, transposed);
  if (spectrum.rho() < 1 - 1e-12) return spectrum;
  return BadInput("rho = |W - 11'/m| is ", spectrum.rho(),
                  ", but it must be below 1 for the agents to reach consensus");
}

}  // namespace dgdmax
