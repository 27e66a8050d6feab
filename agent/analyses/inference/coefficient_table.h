#pragma once

#include "agent/analyses/inference/information.h"
#include "agent/study/site_data.h"
#include "common/base/linear_fit.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// glm's coefficients in the user's terms. Each is a linear function of x, and has the place of one
// of its coordinates.
class CoefficientTable {
 public:
  CoefficientTable(const LinearFit& fit, const SiteData& data, const Coordinates& coordinates,
                   const Information& information, const Vector& x);

  // The covariance is `factor` times the inverse Hessian, or times the sandwich around the upper
  // triangle of `meat`. The information must be settled.
  void AddErrors(double factor, const Matrix* meat);

  // With warnings about what the intervals do not cover.
  void Write(v1::Outcome* outcome) const;

 private:
  // Each column, taken as a point.
  Matrix InUsersTerms(Matrix points) const;
  void AddRow(Index output, const std::string& term, Index place, v1::Inference& inference) const;
  void Warn(v1::Outcome* outcome) const;

  const LinearFit& fit_;
  const SiteData& data_;
  const Coordinates& coordinates_;
  const LinearLayout& layout_;
  const Information& information_;
  const Vector estimates_;
  // Empty without errors: the variances, and whether a term grows for ever.
  Vector variances_;
  std::vector<bool> separated_;
};

}  // namespace dgdmax
