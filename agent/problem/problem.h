#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "agent/collectives/network.h"
#include "agent/kernels/row_matrix.h"
#include "agent/problem/prox.h"

namespace dgdmax {

struct ProblemShape {
  Index primal = 0;
  // The size of the y that the agents must agree on: 0 where the dual is local.
  Index dual = 0;
  // How many of x's last coordinates are multipliers that make the dual local, such as DRLR's tau.
  // They are no part of the model: p does not depend on them.
  Index multipliers = 0;
  // Whether the f_i differ only by terms that are linear in y. Then one sum of their gradients in y
  // gives the shifts under which all agents find the same y.
  bool differs_linearly_in_y = false;
};

// The paper's constants, where they are known.
struct ProblemConstants {
  std::optional<double> lipschitz;
  std::optional<double> mu;
  // Whether mu was only measured at one point, which is not enough for the paper's theory.
  bool mu_is_estimate = false;
  // The smoothness in y alone, or an estimate of it, where it exceeds mu.
  std::optional<double> lipschitz_y;
  // A number that p + g is never below.
  std::optional<double> lower_bound;
};

struct GradientCounts {
  int64_t x = 0;
  int64_t y = 0;
  // Beside those, which are on all rows.
  int64_t sampled_rows = 0;
};

// What the estimators of gradients see of a problem, in z = (x, y): the gradient of f_i is a sum of
// one term for each of this agent's rows, and a rest that needs no row.
//
// A row's term is linear in a few numbers, whatever z is. So differences of terms are terms
// too, and an estimator that remembers every row's term stores little.
class FiniteSum {
 public:
  virtual ~FiniteSum() = default;

  virtual int64_t rows() const = 0;
  virtual Index factors_per_row() const = 0;

  // A matrix of factors has a row for each of `rows`.
  virtual void RowFactors(VectorIn z, SomeRows rows, MatrixRef factors) = 0;
  // Sets `sum` to that of the terms with these factors.
  virtual void SumTerms(SomeRows rows, MatrixIn factors, VectorRef sum) = 0;
  virtual void AddRest(VectorIn z, VectorRef gradient) = 0;
};

// What the methods that send matrices see of a problem: max over y of mean f_i - h is F(x) + V(x),
// where F comes from the agents' data, and V is a separable penalty that all of them know.
//
// An agent's terms of a matrix have a row for each entry of x. The first as many columns hold an
// upper triangle, and any further ones are vectors whose totals CompleteHessian needs.
class SecondOrder {
 public:
  virtual ~SecondOrder() = default;

  // Sets aside what the terms of matrices take, and returns their number of further columns.
  virtual Index PrepareMatrices() = 0;

  // A positive estimate of each coordinate's curvature, which is the same at every agent.
  virtual const Vector& curvature_scales() const = 0;

  // Collective, with the same x at every agent. The mean of what they return is F(x), and the sum
  // of what they write is its gradient.
  virtual absl::StatusOr<double> OwnTerms(VectorIn x, Network& network, VectorRef gradient) = 0;

  // This agent's terms of the Hessian of F, at the x of the last OwnTerms.
  virtual void OwnHessian(VectorIn x, MatrixRef terms) = 0;
  // Turns the total of those terms into the Hessian's upper triangle.
  virtual void CompleteHessian(MatrixRef terms) = 0;

  // This agent's terms of a matrix like the Hessian of F + V, that holds for every x.
  virtual void OwnMetric(MatrixRef terms) = 0;

  // Returns V(x), and adds its gradient.
  virtual double AddPenalty(VectorIn x, VectorRef gradient) = 0;
  // Adds the second derivatives of V, or else those of a convex quadratic that lies above it.
  virtual void AddPenaltyCurvature(VectorIn x, bool convex, VectorRef diagonal) const = 0;
};

// One agent's part of: min over x, max over y, of mean f_i(x, y) + g(x) - h(y).
//
// This is all that a method sees of a problem. Results depend on the arguments alone, never on
// earlier calls, so that checks cannot change the iterates and a checkpoint need not hold the
// problem. All but the three functions of f_i are the same at every agent.
class Problem {
 public:
  virtual ~Problem() = default;

  // Sets y, which holds a warm start, to the maximiser of d(y) = f_i(x, y) - h(y) - <shift, y>, to
  // within dist(0, subdifferential) <= delta; a delta of 0 asks for all the precision there is.
  // Returns d(y), and writes the gradient of f_i in x there.
  virtual absl::StatusOr<double> Maximize(VectorIn x, VectorIn shift, double delta, VectorRef y,
                                          VectorRef gradient_x) = 0;

  // Writes both gradients of f_i(x, y).
  virtual absl::Status Gradients(VectorIn x, VectorIn y, VectorRef gradient_x,
                                 VectorRef gradient_y) = 0;

  // Collective, with the same x at every agent: returns p(x) and writes its gradient. Either all
  // agents get a Diverged error, or none does.
  virtual absl::StatusOr<double> EvaluatePrimal(VectorIn x, Network& network,
                                                VectorRef gradient) = 0;

  // Null unless the problem has second derivatives.
  virtual SecondOrder* second_order() { return nullptr; }

  // How many ever easier forms it has, which a search may solve first. Stage 0 is the problem
  // itself.
  virtual int64_t stages() const { return 0; }
  // Whether they help even from the usual start.
  virtual bool starts_far() const { return false; }
  // Changes the f_i to those of a stage; and the metric, curvature scales and mu.
  virtual void EaseToStage(int64_t /*stage*/) {}
  virtual void ScaleForStage(int64_t /*stage*/) {}

  // Null unless its gradients can be taken on samples of its rows.
  virtual FiniteSum* finite_sum() { return nullptr; }

  const ProblemShape& shape() const { return shape_; }
  const ProblemConstants& constants() const { return constants_; }
  Prox& g() { return *g_; }
  Prox& h() { return *h_; }

  // A positive estimate of each coordinate's curvature, by which automatic steps are scaled. It is
  // constant on the coordinates that a g which is not separable acts on.
  const Vector& metric() const { return metric_; }

  // Gradients of f_i evaluated so far.
  GradientCounts& counts() { return counts_; }

 protected:
  ProblemShape shape_;
  ProblemConstants constants_;
  std::shared_ptr<Prox> g_;
  std::shared_ptr<Prox> h_;
  Vector metric_;
  GradientCounts counts_;
};

}  // namespace dgdmax
