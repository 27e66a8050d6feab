#pragma once

#include "agent/kernels/dataset.h"
#include "agent/models/linear/adversary.h"
#include "proto/model.pb.h"

namespace dgdmax {

// A value of --problem, with one of --loss.
struct LinearKind {
  const Loss& loss;
  AdversaryOrError (*make_adversary)(const AdversarySetting&);
  // Whether x has an intercept even under --no-intercept.
  bool needs_intercept = false;
};

LinearKind LinearKindNamed(v1::ProblemKind problem, v1::LossKind loss = v1::LOSS_KIND_LOGISTIC);

// How many of a row's scores x determines.
inline Index OutputsOf(const LinearKind& kind, const Dataset& rows) {
  return rows.classes > 0 ? rows.classes - kind.loss.references : 1;
}

// What the rest of the job means for a linear model.
struct LinearOptions {
  // Whether to centre the features where there is an intercept. It does not change the problem.
  bool centre = false;
  // Whether to measure what the paper's L needs.
  bool bound_smoothness = false;
  // Whether any agent's rows have offsets.
  bool has_offsets = false;
  // Whether --site-intercepts stay with their sites, and so outside x.
  bool keeps_intercepts = false;
  // As in AdversarySetting.
  bool shared_dual = false;
  bool groups_lie_within_sites = false;
  std::optional<double> baseline;
  int threads = 1;
};

// Its Report writes the weights and intercepts of every class, with zeros for a reference class.
// Sites' intercepts are in order of rank, and those that sites keep are left out.
class LinearModel : public Model {
 public:
  // At the start.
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
absl::StatusOr<std::unique_ptr<LinearModel>> MakeLinearModel(const LinearKind& kind,
                                                             const v1::ProblemOptions& problem,
                                                             const LinearOptions& options,
                                                             Dataset rows, Network& network);

}  // namespace dgdmax
