#pragma once

#include <vector>

#include "agent/problem/coordinates.h"

namespace dgdmax {

// What the root makes of glm's summed matrices: which coordinates of x the rows determine, and how
// precisely. Matrices come as upper triangles of means over the rows. It sends nothing.
class Information {
 public:
  // `design` is the mean outer product of the features times `curvature`, which is the loss's
  // typical one, and `scales` is about its diagonal. A coordinate is aliased if it is a combination
  // of earlier ones, in the order: intercept, sites, features.
  Information(const Matrix& design, double curvature, const Vector& scales,
              const LinearLayout& layout);

  Index rank() const { return std::ssize(kept_); }
  bool IsAliased(Index coordinate) const { return aliased_[coordinate]; }

  // Moves the aliased entries of x to the others, which leaves every score as it is.
  // Returns whether there were any.
  bool ClearAliased(Vector& x) const;

  enum class Verdict { kFar, kGoOn, kSettled };
  struct Sizes {
    double rows;
    double typical_loss;
    // Whether the loss is quadratic, so that it always has a minimum.
    bool quadratic;
  };
  // Takes Newton's step from x, unless the solution is far. It is kSettled once the step proves
  // that there is a minimum, or once the curvature has been seen to fade along some directions.
  Verdict Step(const Vector& gradient, const Matrix& hessian, const Sizes& sizes, Vector& x);

  // Once it is settled, the inverse Hessian is firm firm' + fading fading', with a row for each
  // entry of x. The loss falls for ever along the columns of the second.
  const Matrix& firm() const { return firm_; }
  const Matrix& fading() const { return fading_; }
  // How much the last step lowered the mean loss.
  double gain() const { return gain_; }

 private:
  Matrix Kept(const Matrix& upper) const;
  Matrix InCoordinatesOfX(const Matrix& columns) const;
  bool SplitDirections(const Matrix& hessian);

  const Matrix whole_design_;
  const double curvature_;
  std::vector<bool> aliased_;
  std::vector<Index> kept_;
  // On the kept coordinates: the design, its Cholesky factor, and a root of the last inverse
  // Hessian.
  Matrix design_;
  Matrix design_factor_;
  Matrix root_;

  Matrix firm_;
  Matrix fading_;
  double gain_ = 0;
};

}  // namespace dgdmax
