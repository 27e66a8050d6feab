#pragma once

#include <algorithm>

#include "agent/models/linear/adversaries/own_group_weights.h"
#include "common/base/counts.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// A weight for every group of rows:
//
//   p(x) = max over y of  sum_g y_g (mean loss of group g - its baseline) - penalty(y) - h(y).
//
// The penalty is a WeightRule's. Unless the job says otherwise, h is the simplex, with that rule's
// cap.
class GroupWeights final : public WeighingAdversary {
 public:
  // `rows` has the number of rows of each of the groups that the setting names.
  GroupWeights(const AdversarySetting& setting, RowGroups groups, Vector rows)
      : WeighingAdversary(setting, static_cast<double>(groups.size())),
        groups_(std::move(groups)),
        names_(setting.rows.group_names),
        rows_(std::move(rows)),
        within_sites_(setting.groups_lie_within_sites),
        losses_(groups_.size()),
        weights_(groups_.size()),
        h_slope_(groups_.size()) {
    traits_ = TraitsOfWeights(setting, rule_.robust() ? groups_.size() : 0);
    traits_.maximizes_by_gradient = true;
    if (!setting.baseline) return;
    baselines_.setZero(groups_.size());
    if (!setting.rows.groups.empty()) baselines_[groups_.Of(0)] = *setting.baseline;
  }

  absl::Status ChooseH(const std::string& given) {
    if (given.empty()) {
      traits_.h = !rule_.robust()           ? ElasticNetTerm(0, 0, 0)
                  : std::isinf(rule_.cap()) ? SimplexTerm(1, groups_.size())
                                            : CappedSimplexTerm(rule_.cap(), groups_.size());
      return absl::OkStatus();
    }
    if (!rule_.robust()) {
      return BadInput("--prox-h has nothing to act on: at --robustness 0 the weights are fixed");
    }
    traits_.lower_bound.reset();
    traits_.smoothness.reset();
    ASSIGN_OR_RETURN(traits_.h, MakeProx(given, groups_.size(), "--prox-h"));
    return absl::OkStatus();
  }

  double Maximize(RowLosses& rows, VectorIn x, VectorIn shift, VectorRef y,
                  VectorRef gradient_x) override {
    MeasureLosses(rows, x, agents_);
    losses_.head(shift.size()) -= shift;
    const double value = MaximizeWeights();
    y = weights_.head(y.size());
    groups_.Gradient(rows, agents_, weights_, gradient_x);
    return value;
  }

  // Under KL this has the wrong penalty, which is the same at every agent. Methods that would step
  // along it are refused.
  void Gradients(RowLosses& rows, VectorIn x, VectorIn y, VectorRef gradient_x,
                 VectorRef gradient_y) override {
    MeasureLosses(rows, x, agents_);
    weights_.setConstant(rule_.uniform()).head(y.size()) = y;
    gradient_y = losses_.head(y.size()).array() - rule_.beta_y() * (y.array() - rule_.uniform());
    groups_.Gradient(rows, agents_, weights_, gradient_x);
  }

  absl::StatusOr<double> OwnTerms(RowLosses& rows, VectorIn x, Network& network,
                                  VectorRef gradient) override {
    ASSIGN_OR_RETURN(const double value, MaximizePooled(rows, x, network));
    groups_.Gradient(rows, 1, weights_, gradient);
    return value;
  }

  Index PrepareHessians() override {
    if (!rule_.robust()) return 0;
    groups_.PrepareGradientsOfGroups();
    steps_.resize(groups_.size());
    return within_sites_ ? 1 : groups_.size();
  }

  // With J for the groups' gradients and P for beta_y times the derivative of y in their losses,
  // the moving weights add J' P J / beta_y. So the further columns are J' / sqrt(beta_y). But a
  // site's own gradient must not leave in a slot of its own: where no group spans sites, each adds
  // its part of P's diagonal itself, and the one further column is for P's block.
  void OwnHessian(RowLosses& rows, VectorIn x, MatrixRef terms) override {
    groups_.Hessian(rows, weights_, terms);
    if (!rule_.robust()) return;
    LinearizeWeights();
    terms.rightCols(terms.cols() - x.size()).setZero();
    gradient_.resize(x.size());
    for (Index group = 0; group < groups_.size(); ++group) {
      if (!groups_.HasOwnRows(group)) continue;
      groups_.GradientOf(group, rows, std::sqrt(rule_.inverse_beta_y()), gradient_);
      if (!within_sites_) {
        terms.col(x.size() + group) = gradient_;
        continue;
      }
      AddOuterProduct(h_slope_.diagonal[group], gradient_, terms);
      if (CouplesAllGroups()) terms.col(x.size()) += h_slope_.direction[group] * gradient_;
    }
  }

  void CompleteHessian(MatrixRef terms) override {
    if (!rule_.robust()) return;
    auto columns = terms.rightCols(terms.cols() - terms.rows());
    if (within_sites_) {
      if (CouplesAllGroups()) AddOuterProduct(h_slope_.blocks[0].factor, columns.col(0), terms);
      return;
    }
    for (Index group = 0; group < groups_.size(); ++group) {
      AddOuterProduct(h_slope_.diagonal[group], columns.col(group), terms);
      columns.col(group) *= h_slope_.direction[group];
    }
    for (const auto [first, size, factor] : h_slope_.blocks) {
      for (Index k = 1; k < size; ++k) columns.col(first) += columns.col(first + k);
      AddOuterProduct(factor, columns.col(first), terms);
    }
  }

  void RowFactors(SomeRows rows, VectorIn /*x*/, VectorIn y, VectorRef /*losses*/,
                  MatrixRef slopes) const override {
    for (Index k = 0; k < slopes.rows(); ++k) {
      const Index group = groups_.Of(rows[k]);
      slopes.row(k) *=
          agents_ * (y.size() > 0 ? y[group] : rule_.uniform()) / groups_.SizeOf(group);
    }
  }

  void AddRowTerms(SomeRows rows, VectorIn losses, VectorRef gradient) const override {
    auto in_y = gradient.tail(traits_.shape.dual);
    for (Index k = 0; k < losses.size() && in_y.size() > 0; ++k) {
      const Index group = groups_.Of(rows[k]);
      in_y[group] += agents_ * losses[k] / groups_.SizeOf(group);
    }
  }

  void AddRest(VectorIn z, VectorRef gradient) const override {
    WeighingAdversary::AddRest(z, gradient);
    if (rule_.robust()) gradient.tail(baselines_.size()) -= agents_ * baselines_;
  }

  absl::Status Report(RowLosses& rows, VectorIn x, Network& network,
                      v1::Outcome* outcome) override {
    RETURN_IF_ERROR(MaximizePooled(rows, x, network).status());
    Vector baselines = baselines_;
    if (baselines.size() > 0) RETURN_IF_ERROR(network.Sum(Purpose::kGroupLosses, baselines));
    for (Index group = 0; group < groups_.size(); ++group) {
      v1::GroupResult* result = outcome->add_groups();
      result->set_name(names_[groups_.GivenNumber(group)]);
      result->set_rows(ToCount(rows_[groups_.GivenNumber(group)]));
      if (baselines.size() > 0) result->set_baseline(baselines[group]);
      result->set_loss(losses_[group] + result->baseline());
      result->set_weight(weights_[group]);
    }
    return absl::OkStatus();
  }

 private:
  bool by_kl() const { return rule_.kind() == v1::UNCERTAINTY_KL; }

  // Sets losses_ to `scale` times this agent's share of each group's mean loss less its baseline.
  void MeasureLosses(RowLosses& rows, VectorIn x, double scale) {
    groups_.MeanLosses(rows, x, scale, losses_);
    losses_.head(baselines_.size()) -= scale * baselines_;
  }

  double MaximizeWeights() {
    weights_.setConstant(rule_.uniform());
    if (!rule_.robust()) return weights_.dot(losses_);
    if (by_kl()) {
      const double worst = losses_.maxCoeff();
      weights_ = rule_.robustness() * (losses_.array() - worst);
      Exponentiate(weights_);
      const double total = weights_.sum();
      weights_ /= total;
      return worst + Logarithm(total * rule_.uniform()) / rule_.robustness();
    }
    weights_ += rule_.inverse_beta_y() * losses_;
    traits_.h->Apply(rule_.inverse_beta_y(), weights_);
    return weights_.dot(losses_) -
           rule_.beta_y() / 2 * (weights_.array() - rule_.uniform()).square().sum() -
           traits_.h->Value(weights_);
  }

  // Sets h_slope_ to P. It uses up the losses.
  void LinearizeWeights() {
    if (by_kl()) {
      h_slope_.diagonal = rule_.cells() * weights_;
      h_slope_.direction = weights_;
      h_slope_.blocks.assign(1, {0, weights_.size(), -rule_.cells()});
      return;
    }
    losses_ = rule_.uniform() + losses_.array() / rule_.beta_y();
    traits_.h->Linearize(steps_.setConstant(rule_.inverse_beta_y()), losses_, weights_, h_slope_);
  }

  absl::StatusOr<double> MaximizePooled(RowLosses& rows, VectorIn x, Network& network) {
    MeasureLosses(rows, x, 1);
    RETURN_IF_ERROR(network.Sum(Purpose::kGroupLosses, losses_));
    return MaximizeWeights();
  }

  // Smaller blocks, as in a group lasso, would show the gradients of a few sites. They are left
  // out.
  bool CouplesAllGroups() const {
    return h_slope_.blocks.size() == 1 && h_slope_.blocks[0].size == groups_.size();
  }

  RowGroups groups_;
  const std::vector<std::string> names_;
  const Vector rows_;
  const bool within_sites_;
  // This site's in its group's place, and 0 elsewhere; or empty.
  Vector baselines_;
  Vector losses_;
  Vector weights_;

  Vector gradient_;
  Vector steps_;
  ProxSlope h_slope_;
};

inline AdversaryOrError MakeGroupWeights(const AdversarySetting& setting) {
  const Dataset& data = setting.rows;
  if (data.group_names.empty()) return MakeOwnGroupWeights(setting);
  Vector rows = Vector::Zero(std::ssize(data.group_names));
  for (const int32_t group : data.groups) rows[group] += 1;
  RETURN_IF_ERROR(setting.network.Sum(Purpose::kGroupRows, rows));
  Vector sizes = rows;
  if (data.total_count) {
    sizes = RowGroups::OwnSizes(data, rows.size());
    RETURN_IF_ERROR(setting.network.Sum(Purpose::kGroupRows, sizes));
  }
  if (!(sizes.maxCoeff() > 0) || std::ranges::any_of(data.groups, [&](int32_t group) {
        return rows[group] < 1 || sizes[group] <= 0;
      })) {
    return Failure("a neighbour sent a wrong count of a group's rows");
  }
  auto adversary =
      std::make_unique<GroupWeights>(setting, RowGroups(data.groups, sizes), std::move(rows));
  RETURN_IF_ERROR(adversary->ChooseH(setting.options.prox_h()));
  return adversary;
}

}  // namespace dgdmax
