#include "agent/analyses/inference/information.h"

#include <Eigen/Eigenvalues>

#include "agent/kernels/cholesky.h"

namespace dgdmax {
namespace {

// Curvature below this share of the design's is rounding.
constexpr double kFloorOfCurvature = 1e-13;

std::vector<Index> OrderOfTerms(const LinearLayout& layout) {
  std::vector<Index> order;
  for (Index k = 0; k < layout.outputs; ++k) {
    if (layout.has_intercept) order.push_back(layout.InterceptAt(k));
    for (Index site = 0; site < layout.sites; ++site) order.push_back(layout.SiteAt(k, site));
    for (Index j = 0; j < layout.features; ++j) order.push_back(k * layout.features + j);
  }
  return order;
}

Matrix Symmetric(const Matrix& upper) { return upper.selfadjointView<Eigen::Upper>(); }

}  // namespace

Information::Information(const Matrix& design, double curvature, const Vector& scales,
                         const LinearLayout& layout)
    : whole_design_(Symmetric(design)), curvature_(curvature), aliased_(design.rows(), true) {
  // The share of a column's variance that earlier columns must leave unexplained.
  constexpr double kLeastOwnVariance = 1e-10;
  Matrix factor = Matrix::Zero(design.rows(), design.rows());
  for (const Index next : OrderOfTerms(layout)) {
    const Index known = rank();
    Vector row(known);
    for (Index i = 0; i < known; ++i) row[i] = whole_design_(kept_[i], next);
    factor.topLeftCorner(known, known).triangularView<Eigen::Lower>().solveInPlace(row);
    const double own = whole_design_(next, next) - row.squaredNorm();
    if (!(own > kLeastOwnVariance * std::max(whole_design_(next, next), 1e-2 * scales[next])))
      continue;
    factor.row(known).head(known) = row.transpose();
    factor(known, known) = std::sqrt(own);
    kept_.push_back(next);
    aliased_[next] = false;
  }
  design_factor_ = factor.topLeftCorner(rank(), rank());
  design_ = Kept(whole_design_);
}

Matrix Information::Kept(const Matrix& upper) const { return Symmetric(upper)(kept_, kept_); }

Matrix Information::InCoordinatesOfX(const Matrix& columns) const {
  Matrix spread = Matrix::Zero(whole_design_.rows(), columns.cols());
  spread(kept_, Eigen::all) = columns;
  return spread;
}

bool Information::ClearAliased(Vector& x) const {
  const Vector before = x;
  Vector moved = Vector::Zero(rank());
  for (Index j = 0; j < x.size(); ++j) {
    if (!aliased_[j]) continue;
    for (Index i = 0; i < rank(); ++i) moved[i] += whole_design_(kept_[i], j) * x[j];
    x[j] = 0;
  }
  SolveByFactor(design_factor_, moved);
  x += InCoordinatesOfX(moved);
  return x != before;
}

Information::Verdict Information::Step(const Vector& gradient, const Matrix& hessian,
                                       const Sizes& sizes, Vector& x) {
  constexpr double kLargestNearGain = 1e-5;
  constexpr double kLargestDisplacedGain = 1e-2;
  // If no row's score moves by 1, Newton's step gives weights on the rows that rule out separation.
  constexpr double kLargestHarmlessMove = 0.1;
  const Matrix kept = Kept(hessian);
  if (root_.size() > 0 && SplitDirections(kept)) return Verdict::kSettled;

  Matrix factor;
  double floor = kFloorOfCurvature / 100;
  do {
    floor *= 100;
    if (floor > 1) return Verdict::kFar;
    factor = kept + floor * design_;
  } while (!FactorInPlace(factor));
  root_ = Matrix::Identity(rank(), rank());
  factor.triangularView<Eigen::Lower>().transpose().solveInPlace(root_);
  Vector step = -gradient(kept_);
  SolveByFactor(factor, step);
  gain_ = -step.dot(gradient(kept_)) / 2;
  const bool near = gain_ <= kLargestNearGain * sizes.typical_loss;
  // The solver has used what little is a nearly aliased column's own, and that is now gone.
  const bool displaced = rank() < x.size() && gain_ <= kLargestDisplacedGain * sizes.typical_loss;
  if (!near && !displaced) return Verdict::kFar;
  x += InCoordinatesOfX(step);
  if (!near) {
    root_.resize(0, 0);
    return Verdict::kGoOn;
  }

  const double largest_move = std::sqrt(sizes.rows * step.dot(design_ * step) / curvature_);
  const bool above_floor = floor * (design_ * root_).cwiseProduct(root_).sum() < 0.01;
  if (!sizes.quadratic && !(largest_move < kLargestHarmlessMove && above_floor))
    return Verdict::kGoOn;
  firm_ = InCoordinatesOfX(root_);
  fading_.resize(x.size(), 0);
  return Verdict::kSettled;
}

// Along a direction that separates rows, Newton's step divides the curvature by about e. Near a
// minimum it changes next to nothing.
bool Information::SplitDirections(const Matrix& hessian) {
  constexpr double kFadingShare = 0.75;
  // Beside such a direction, one this flat has only rows that are separated too.
  constexpr double kFlat = 1e-6;
  const Matrix curved = hessian * root_;
  const Eigen::SelfAdjointEigenSolver<Matrix> change(Matrix(root_.transpose() * curved));
  if (change.info() != Eigen::Success) return false;
  const Matrix directions = root_ * change.eigenvectors();
  // A curvature that is rounding already cannot be seen to fade.
  const bool at_floor =
      100 * kFloorOfCurvature *
          (design_ * directions).cwiseProduct(directions).colwise().sum().maxCoeff() >
      1;
  if (change.eigenvalues()[0] > kFadingShare && !at_floor) return false;
  std::vector<Index> firm;
  std::vector<Index> fading;
  for (Index j = 0; j < rank(); ++j) {
    const Vector direction = directions.col(j);
    const bool fades =
        change.eigenvalues()[j] <= kFadingShare || kFlat * direction.dot(design_ * direction) > 1;
    (fades ? fading : firm).push_back(j);
  }
  firm_ = InCoordinatesOfX(directions(Eigen::all, firm));
  fading_ = InCoordinatesOfX(directions(Eigen::all, fading));
  gain_ = 0;
  return true;
}

}  // namespace dgdmax
