#pragma once

#include "agent/kernels/dataset.h"
#include "agent/models/linear/adversary.h"
#include "common/base/linear_fit.h"
#include "proto/model.pb.h"

namespace dgdmax {

// The derivatives of the fit's loss, and the adversary that acts on it.
const Loss& LossOf(const LinearFit& fit);
AdversaryOrError MakeAdversary(const LinearFit& fit, const AdversarySetting& setting);

// How many of a row's scores x determines.
inline Index OutputsOf(const LinearFit& fit, const Dataset& rows) {
  return rows.classes > 0 ? rows.classes - LossOf(fit).references : 1;
}

// What the method and the site add to a LinearFit.
struct LinearOptions {
  // Whether to centre the features where there is an intercept. It does not change the problem.
  bool centre = false;
  // Whether to measure what the paper's L needs.
  bool bound_smoothness = false;
  // As in AdversarySetting.
  std::optional<double> baseline;
  int threads = 1;
};

// Its Report writes the weights and intercepts of every class, with zeros for a reference class.
// Sites' intercepts are in order of rank, and those that sites keep are left out.
class LinearModel : public Model {
 public:
  // The mean loss and its derivatives at the starting point.
  virtual const LossScale& loss_scale() const = 0;

  // What this site alone knows at x, with a column or an entry for every class.
  struct OwnView {
    Matrix scores;
    Vector intercepts;
  };
  virtual OwnView OwnViewAt(VectorIn x) = 0;

  // The part of Report that sends nothing.
  virtual void WriteCoefficients(VectorIn x, v1::Model& model) = 0;

  // This agent's term of the mean loss.
  virtual double OwnLoss(VectorIn x) = 0;

  // The upper triangle of this agent's term of `weight` times a mean over the rows at x: of the
  // outer product of the features, of the loss's Hessian, or of the outer product of its gradient.
  // The last follows a call for the Hessian.
  enum class Moments { kOfFeatures, kOfCurvature, kOfGradients };
  virtual void OwnMoments(Moments kind, VectorIn x, double weight, MatrixRef terms) = 0;
};

// The term g that the job gives, on this many weights.
absl::StatusOr<std::unique_ptr<Prox>> MakeTermOnWeights(const v1::ProblemOptions& problem,
                                                        Index weights);

// Collective: f_i = the adversary's function of the losses of the predictor's scores, plus the
// paper's nonconvex penalty V_x on the weights. The term g acts on the weights only.
absl::StatusOr<std::unique_ptr<LinearModel>> MakeLinearModel(const LinearFit& fit,
                                                             const LinearOptions& options,
                                                             Dataset rows, Network& network);

}  // namespace dgdmax
