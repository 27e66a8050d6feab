#pragma once

#include "agent/models/linear/loss.h"

namespace dgdmax {

// A site's intercepts where no other party may learn them. For any weights, the site sets them to
// the best for its own rows. So they are no part of x, the gradient in them is 0, and the Hessian
// in the weights is a Schur complement.
class OwnIntercepts {
 public:
  // `counts` is empty for ones.
  OwnIntercepts(const Loss& loss, const Vector& targets, const Vector& counts, Index outputs);

  // Finds them by Newton's method, and adds them to the scores.
  void AddBest(MatrixRef scores);
  const Vector& values() const { return values_; }

  void PrepareMoments(Index weights);
  // For the upper triangle of a matrix in the weights and then the intercepts.
  Matrix& moments() { return moments_; }
  // Takes those moments as the curvature that says how the intercepts follow the weights.
  void FollowMoments();
  // Writes the upper triangle of the moments in the weights alone, with the intercepts following.
  void Eliminate(MatrixRef out);

 private:
  double MeanLoss(MatrixIn scores, double length);
  bool FindStep();

  const Loss& loss_;
  const Vector& targets_;
  // Each row's share of the site's count.
  Vector shares_;
  Vector values_;
  Vector gradient_;
  Vector step_;
  Matrix factor_;
  Matrix slopes_;
  Vector per_row_;

  Matrix moments_;
  // Column k is minus the derivative of intercept k in the weights.
  Matrix following_;
  Vector coupling_;
};

}  // namespace dgdmax
