#pragma once

#include "agent/models/linear/row_losses.h"
#include "agent/models/model.h"
#include "proto/problem_options.pb.h"

namespace dgdmax {

// What an adversary is made from.
struct AdversarySetting {
  const v1::ProblemOptions& options;
  const Loss& loss;
  LossScale scale;
  // Without their features.
  const Dataset& rows;
  // Whether every agent is to keep a weight for every agent's rows, as in the paper.
  bool shared_dual;
  bool groups_lie_within_sites;
  // With sites as groups, what is subtracted from this site's loss.
  std::optional<double> baseline;
  Network& network;

  // The paper's beta_y for this many weights. It is infinite at R = 0, where they are fixed.
  double BetaY(double weights) const {
    return options.has_beta_y() ? options.beta_y() : weights / options.robustness();
  }
};

// The maximising player of a linear model: it makes f_i, less the penalty on the weights, out of
// the rows' losses. Its functions are those of Problem and of SecondOrder.
class Adversary {
 public:
  struct Traits {
    // `primal` counts its own variables, which follow the predictor's in x.
    ProblemShape shape;
    std::shared_ptr<Prox> h;
    std::optional<double> mu;
    std::optional<double> lower_bound;
    // About the second derivative of p in a mean row's score, and in each variable of its own.
    double curvature = 0;
    double own_curvature = 0;
    // Where its multiplier starts.
    double multiplier = 0;
    // Bounds on the second derivatives of f_i for rows of norm 1: in x, and across x and y.
    std::optional<std::pair<double, double>> smoothness;
    // R, where Weaken can lower it.
    double robustness = 0;
    // Whether finding the best y takes its gradient, which then counts as work.
    bool maximizes_by_gradient = false;
  };

  virtual ~Adversary() = default;

  virtual double Maximize(RowLosses& rows, VectorIn x, VectorIn shift, VectorRef y,
                          VectorRef gradient_x) = 0;
  virtual void Gradients(RowLosses& rows, VectorIn x, VectorIn y, VectorRef gradient_x,
                         VectorRef gradient_y) = 0;
  virtual absl::StatusOr<double> OwnTerms(RowLosses& rows, VectorIn x, Network& network,
                                          VectorRef gradient) = 0;
  virtual absl::StatusOr<double> EvaluatePrimal(RowLosses& rows, VectorIn x, Network& network,
                                                VectorRef gradient) {
    ASSIGN_OR_RETURN(const double value, OwnTerms(rows, x, network, gradient));
    RETURN_IF_ERROR(network.Sum(Purpose::kGradient, gradient));
    return value;
  }

  virtual Index PrepareHessians() { return 0; }
  virtual void OwnHessian(RowLosses& rows, VectorIn x, MatrixRef terms) = 0;
  virtual void CompleteHessian(MatrixRef /*terms*/) {}

  // f_i row by row, which an adversary lacks if the job's rules keep minibatches from it.
  // RowFactors turns each row's loss into a factor of its own, and its slopes into the factors on
  // the gradients of its scores.
  virtual void RowFactors(SomeRows /*rows*/, VectorIn /*x*/, VectorIn /*y*/, VectorRef /*losses*/,
                          MatrixRef /*slopes*/) const {
    DGDMAX_CHECK(false);
  }
  // Both add to the gradient in z = (x, y), outside the predictor's part.
  virtual void AddRowTerms(SomeRows /*rows*/, VectorIn /*own_factors*/,
                           VectorRef /*gradient*/) const {}
  virtual void AddRest(VectorIn z, VectorRef gradient) const = 0;

  // The factor on R that gives an easier problem, for an adversary whose `robustness` is above 0.
  virtual void Weaken(double /*factor*/) {}

  // Collective: adds what it has to say about the final x.
  virtual absl::Status Report(RowLosses& /*rows*/, VectorIn /*x*/, Network& /*network*/,
                              v1::Outcome* /*outcome*/) {
    return absl::OkStatus();
  }

  const Traits& traits() const { return traits_; }

 protected:
  // Adds factor v v' to the upper triangle.
  static void AddOuterProduct(double factor, VectorIn v, MatrixRef terms) {
    for (Index j = 0; j < v.size() && factor != 0; ++j) {
      terms.col(j).head(j + 1) += factor * v[j] * v.head(j + 1);
    }
  }

  Traits traits_;
};

using AdversaryOrError = absl::StatusOr<std::unique_ptr<Adversary>>;

}  // namespace dgdmax
