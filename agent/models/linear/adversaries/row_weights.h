#pragma once

#include "agent/models/linear/adversaries/local_weights.h"

namespace dgdmax {

// A weight for every row, which makes the paper's DRLR (its section 4).
class RowWeights : public LocalWeights {
 public:
  explicit RowWeights(const AdversarySetting& setting)
      : LocalWeights(setting, setting.rows.TotalCount(), std::ssize(setting.rows.targets),
                     OwnCount(setting.rows)) {}

 private:
  static double OwnCount(const Dataset& rows) {
    return rows.counts.empty() ? static_cast<double>(rows.targets.size())
                               : AsConstVector(rows.counts).sum();
  }

  VectorRef CellLosses(RowLosses& rows, VectorIn x) override { return rows.At(x); }
  ConstSpan CellCounts(const RowLosses& rows) const override { return ConstNumbers(rows.counts()); }

  void WriteGradient(RowLosses& rows, VectorIn weights, VectorRef gradient) override {
    rows.Gradient(weights, gradient);
  }

  void WriteHessian(RowLosses& rows, VectorIn weights, VectorIn weight_slopes,
                    MatrixRef terms) override {
    rows.Hessian(weights, weight_slopes, terms);
  }

  // A row's own factor is its term of the gradient in tau.
  void RowFactors(SomeRows /*rows*/, VectorIn x, VectorIn /*y*/, VectorRef losses,
                  MatrixRef slopes) const override {
    rule_.Weigh(losses, {}, TauOf(x), agents_, losses);
    for (Index k = 0; k < slopes.cols(); ++k) slopes.col(k).array() *= losses.array();
  }

  void AddRowTerms(SomeRows /*rows*/, VectorIn weights, VectorRef gradient) const override {
    gradient.tail(traits_.shape.multipliers).array() -= weights.sum();
  }

  void AddRest(VectorIn z, VectorRef gradient) const override {
    WeighingAdversary::AddRest(z, gradient);
    gradient.tail(traits_.shape.multipliers).array() += 1;
  }

  RowSums WeighAt(RowLosses& rows, VectorIn x, double tau, VectorRef gradient) override {
    const ConstSpan counts = CellCounts(rows);
    const auto to_weights = [&](Index first, VectorRef losses) {
      const RowSums sums =
          rule_.Weigh(losses, counts.empty() ? counts : counts.subspan(first, losses.size()), tau,
                      agents_, losses);
      if (has_hessians_) weights_.segment(first, losses.size()) = losses;
      return sums;
    };
    return rows.GradientAt(x, to_weights, gradient);
  }
};

// The paper's own form: y has an entry for every row of every agent, in order of rank.
class SharedRowWeights final : public RowWeights {
 public:
  explicit SharedRowWeights(const AdversarySetting& setting)
      : RowWeights(setting), own_(Eigen::seqN(setting.rows.first_row, weights_.size())) {
    traits_ = TraitsOfWeights(setting, setting.rows.total_rows);
    traits_.h = SimplexTerm(1, setting.rows.total_rows);
    traits_.multiplier = setting.scale.loss;
  }

  double Maximize(RowLosses& rows, VectorIn x, VectorIn shift, VectorRef y,
                  VectorRef gradient_x) override {
    const VectorRef losses = rows.At(x);
    // The projection ignores the constant 1/N.
    y = -rule_.inverse_beta_y() * shift;
    y(own_) += agents_ * rule_.inverse_beta_y() * losses;
    traits_.h->Apply(1, y);
    rows.Gradient(agents_ * y(own_), gradient_x);
    return agents_ * y(own_).dot(losses) -
           (rule_.beta_y() / 2 * (y.array() - rule_.uniform()).square() + shift.array() * y.array())
               .sum();
  }

  void Gradients(RowLosses& rows, VectorIn x, VectorIn y, VectorRef gradient_x,
                 VectorRef gradient_y) override {
    gradient_y = rule_.beta_y() * (rule_.uniform() - y.array());
    gradient_y(own_) += agents_ * rows.At(x);
    rows.Gradient(agents_ * y(own_), gradient_x);
  }

  void RowFactors(SomeRows rows, VectorIn /*x*/, VectorIn y, VectorRef /*losses*/,
                  MatrixRef slopes) const override {
    for (Index k = 0; k < slopes.rows(); ++k) slopes.row(k) *= agents_ * y[own_[rows[k]]];
  }

  void AddRowTerms(SomeRows rows, VectorIn losses, VectorRef gradient) const override {
    auto in_y = gradient.tail(traits_.shape.dual);
    for (Index k = 0; k < losses.size(); ++k) in_y[own_[rows[k]]] += agents_ * losses[k];
  }

 private:
  const Eigen::ArithmeticSequence<Index, Index> own_;
};

// At R = 0 there is no dual in either form.
inline AdversaryOrError MakeRowWeights(const AdversarySetting& setting) {
  if (setting.shared_dual && std::isfinite(setting.BetaY(1))) {
    return std::make_unique<SharedRowWeights>(setting);
  }
  return std::make_unique<RowWeights>(setting);
}

}  // namespace dgdmax
