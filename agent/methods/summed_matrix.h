#pragma once

#include "agent/collectives/network.h"
#include "agent/kernels/vector.h"

namespace dgdmax {

// A symmetric matrix that the agents add up. It travels in units of the problem's curvature scales,
// in which no entry is much above 1.
class SummedMatrix {
 public:
  // For the entries of a matrix of which nothing else is known.
  static constexpr double kFirstBound = 0x1p6;

  // The terms have `further_columns` behind their upper triangle.
  SummedMatrix(const Vector& scales, Index further_columns);

  // Where an agent writes its terms, and the root finds their total.
  Matrix& terms() { return terms_; }

  // Collective. Returns whether this is the root and all terms were within the precision's bound.
  absl::StatusOr<bool> Sum(Purpose purpose, Precision precision, Network& network);

  // At the root, the largest entry of the last total as it travelled.
  double largest() const { return packed_.lpNorm<Eigen::Infinity>(); }

 private:
  void ForEachColumn(const auto& visit);

  const Vector units_;
  const Vector inverse_units_;
  Matrix terms_;
  Vector packed_;
};

}  // namespace dgdmax
