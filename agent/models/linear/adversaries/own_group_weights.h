#pragma once

#include <algorithm>

#include "agent/models/linear/adversaries/local_weights.h"
#include "agent/models/linear/adversaries/row_groups.h"

namespace dgdmax {

// GroupWeights where no group spans sites, and each site keeps its groups, their losses and their
// weights to itself.
class OwnGroupWeights final : public LocalWeights {
 public:
  OwnGroupWeights(const AdversarySetting& setting, RowGroups groups, double all_groups,
                  double all_baselines)
      : LocalWeights(setting, all_groups, groups.size(), static_cast<double>(groups.size())),
        groups_(std::move(groups)),
        baseline_(setting.baseline.value_or(0)),
        losses_(groups_.size()) {
    traits_.multiplier -= all_baselines / all_groups;
  }

  Index PrepareHessians() override {
    groups_.PrepareGradientsOfGroups();
    return LocalWeights::PrepareHessians();
  }

 private:
  VectorRef CellLosses(RowLosses& rows, VectorIn x) override {
    groups_.MeanLosses(rows, x, 1, losses_);
    losses_.array() -= baseline_;
    return losses_;
  }

  void WriteGradient(RowLosses& rows, VectorIn weights, VectorRef gradient) override {
    groups_.Gradient(rows, 1, weights, gradient);
  }

  void WriteHessian(RowLosses& rows, VectorIn weights, VectorIn weight_slopes,
                    MatrixRef terms) override {
    groups_.Hessian(rows, weights, terms);
    for (Index group = 0; group < groups_.size(); ++group) {
      if (weight_slopes[group] == 0) continue;
      auto gradient = terms.col(terms.rows() - 1).head(terms.rows() - 1);
      groups_.GradientOf(group, rows, 1, gradient);
      AddOuterProduct(weight_slopes[group], gradient, terms);
    }
  }

  RowGroups groups_;
  const double baseline_;
  Vector losses_;
};

inline AdversaryOrError MakeOwnGroupWeights(const AdversarySetting& setting) {
  const std::vector<int32_t>& of_row = setting.rows.groups;
  RowGroups groups(
      of_row, RowGroups::OwnSizes(setting.rows, of_row.empty() ? 0 : std::ranges::max(of_row) + 1));
  Eigen::Vector2d sums = {static_cast<double>(groups.size()), setting.baseline.value_or(0)};
  RETURN_IF_ERROR(setting.network.Sum(Purpose::kGroupRows, sums));
  if (sums[0] < 1) return Failure("a neighbour sent a wrong count of groups");
  return std::make_unique<OwnGroupWeights>(setting, std::move(groups), sums[0], sums[1]);
}

}  // namespace dgdmax
