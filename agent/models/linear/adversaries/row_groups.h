#pragma once

#include "agent/models/linear/row_losses.h"

namespace dgdmax {

// An agent's rows by group, for adversaries that weigh the groups' mean losses.
class RowGroups {
  // Each row's entry of shares_, as an expression.
  auto RowShares() const {
    const auto share = [this](Index row) { return shares_[of_row_[row]]; };
    return Vector::NullaryExpr(std::ssize(of_row_), share);
  }

 public:
  // `sizes` counts the rows that each group has anywhere. Groups without any do not count, and the
  // others are numbered anew.
  RowGroups(const std::vector<int32_t>& of_row, VectorIn sizes) {
    std::vector<int32_t> renumbered;
    for (Index group = 0; group < sizes.size(); ++group) {
      renumbered.push_back(static_cast<int32_t>(given_numbers_.size()));
      if (sizes[group] > 0) given_numbers_.push_back(group);
    }
    sizes_ = sizes(given_numbers_);
    shares_.resize(sizes_.size());
    of_row_.reserve(of_row.size());
    for (const int32_t group : of_row) of_row_.push_back(renumbered[group]);
  }

  // This agent's part of those sizes.
  static Vector OwnSizes(const Dataset& rows, Index groups) {
    Vector sizes = Vector::Zero(groups);
    for (int64_t row = 0; row < std::ssize(rows.groups); ++row)
      sizes[rows.groups[row]] += rows.CountOf(row);
    return sizes;
  }

  Index size() const { return sizes_.size(); }
  Index GivenNumber(Index group) const { return given_numbers_[group]; }
  Index Of(int64_t row) const { return of_row_[row]; }
  double SizeOf(Index group) const { return sizes_[group]; }

  // `scale` times this agent's share of each group's mean loss.
  void MeanLosses(RowLosses& rows, VectorIn x, double scale, VectorRef losses) const {
    SumByIndex(of_row_, Numbers(rows.CountedAt(x)), Numbers(losses));
    losses.array() *= scale / sizes_.array();
  }

  // The gradient and the Hessian of a weighted sum of those shares, at the x of the last call.
  void Gradient(RowLosses& rows, double scale, VectorIn weights, VectorRef gradient) {
    shares_ = (scale * weights).cwiseQuotient(sizes_);
    rows.Gradient(RowShares(), gradient);
  }
  void Hessian(RowLosses& rows, VectorIn weights, MatrixRef terms) {
    shares_ = weights.cwiseQuotient(sizes_);
    rows.Hessian(RowShares(), Vector::Zero(std::ssize(of_row_)), terms);
  }

  void PrepareGradientsOfGroups() {
    rows_of_group_.assign(size(), {});
    for (int64_t row = 0; row < std::ssize(of_row_); ++row)
      rows_of_group_[of_row_[row]].push_back(row);
  }
  bool HasOwnRows(Index group) const { return !rows_of_group_[group].empty(); }
  void GradientOf(Index group, RowLosses& rows, double weight, VectorRef gradient) const {
    rows.GradientOf(rows_of_group_[group], weight / sizes_[group], gradient);
  }

 private:
  std::vector<Index> given_numbers_;
  std::vector<int32_t> of_row_;
  Vector sizes_;
  Vector shares_;
  std::vector<std::vector<int64_t>> rows_of_group_;
};

}  // namespace dgdmax
