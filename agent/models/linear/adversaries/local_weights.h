#pragma once

#include "agent/models/linear/adversaries/multiplier_search.h"

namespace dgdmax {

// Weights y on the simplex for N cells, each of which lies at one agent:
//
//   f_i(x, y) = m sum over own cells j of y_j loss_j(x) - penalty(y).
//
// The constraint sum(y) = 1 gets a multiplier tau, the last entry of x. Then each y_j follows from
// a WeightRule, and stays with its cell:
//
//   f_i((x, tau), y) = m sum_j [y_j (loss_j - tau) - penalty(y_j)] + tau,  y >= 0.
class LocalWeights : public WeighingAdversary {
 public:
  // This agent's `own_cells` count as `own_count` of the N.
  LocalWeights(const AdversarySetting& setting, double cells, Index own_cells, double own_count)
      : WeighingAdversary(setting, cells),
        weights_(own_cells),
        own_share_(agents_ * own_count / cells) {
    traits_ = TraitsOfWeights(setting, /*dual=*/0);
    traits_.shape.primal = traits_.shape.multipliers = rule_.robust() ? 1 : 0;
    traits_.h = ElasticNetTerm(0, 0, 0);
    traits_.multiplier = setting.scale.loss;
    // The weights are unbounded, and so is the curvature.
    if (rule_.robust()) traits_.smoothness.reset();
  }

  double Maximize(RowLosses& rows, VectorIn x, VectorIn /*shift*/, VectorRef /*y*/,
                  VectorRef gradient_x) override {
    const double tau = TauOf(x);
    const auto [value, surplus] = WeighAt(rows, x, tau, gradient_x);
    if (rule_.robust()) gradient_x[x.size() - 1] = (1 - own_share_) - agents_ * surplus;
    return agents_ * value + tau;
  }

  void Gradients(RowLosses& rows, VectorIn x, VectorIn y, VectorRef gradient_x,
                 VectorRef gradient_y) override {
    Maximize(rows, x, y, gradient_y, gradient_x);
  }

  absl::StatusOr<double> OwnTerms(RowLosses& rows, VectorIn x, Network& /*network*/,
                                  VectorRef gradient) override {
    auto no_dual = NoEntries();
    const double value = LocalWeights::Maximize(rows, x, no_dual, no_dual, gradient);
    gradient /= agents_;
    return value;
  }

  Index PrepareHessians() override {
    has_hessians_ = true;
    return 0;
  }

  // From the weights that OwnTerms left.
  void OwnHessian(RowLosses& rows, VectorIn x, MatrixRef terms) override {
    const Index last = x.size() - 1;
    weights_ /= agents_;
    weight_slopes_.resize(weights_.size());
    rule_.Slopes(weights_, 1, weight_slopes_);
    weight_slopes_ *= rule_.inverse_beta_y();
    WriteHessian(rows, weights_, weight_slopes_, terms);
    if (!rule_.robust()) return;
    WriteGradient(rows, weight_slopes_, terms.col(last));
    terms.col(last) << -terms.col(last).head(last), Total(rows, weight_slopes_);
  }

  // A pass for each step of the search for tau. The gradient rides along once a pass is likely to
  // be the last.
  absl::StatusOr<double> EvaluatePrimal(RowLosses& rows, VectorIn x, Network& network,
                                        VectorRef gradient) override {
    constexpr int kMostPasses = 200;
    constexpr double kTolerance = 1e-13;
    // A step this short, times N, seldom passes a kink.
    constexpr double kShortStep = 8;
    const Index size = x.size() - traits_.shape.multipliers;
    sums_.resize(kSums + size);
    VectorRef losses = CellLosses(rows, x);
    MultiplierSearch search(rule_);
    double tau = 0;
    double step = GuessTau(x);
    double last_slope = -1;
    bool with_gradient = !rule_.robust();
    for (int pass = 0; pass < kMostPasses; ++pass) {
      // Moving the losses keeps digits of loss - tau that a sum of steps would lose.
      losses.array() -= step;
      tau += step;
      const auto [value, surplus] = rule_.Weigh(losses, CellCounts(rows), 0, 1, weights_);
      if (with_gradient) WriteGradient(rows, weights_, sums_.tail(size));
      rule_.Slopes(weights_, 1, weights_);
      sums_.head(kSums) << value, surplus, Total(rows, weights_), Total(rows, losses);
      RETURN_IF_ERROR(network.Sum(Purpose::kRowWeights, sums_.head(kSums + with_gradient * size)));
      const bool found = std::abs(sums_[kSurplus]) <= kTolerance;
      if (found && with_gradient) {
        gradient.setZero().head(size) = sums_.tail(size);
        return tau + sums_[kValue];
      }
      const double slope = sums_[kSlope];
      step = found && rule_.kind() != v1::UNCERTAINTY_CHI_SQUARE
                 ? 0
                 : search.Step(sums_[kSurplus], slope, sums_[kExcess]);
      with_gradient = found || slope == rule_.cells() || slope == last_slope ||
                      std::abs(step) * rule_.cells() < kShortStep ||
                      rule_.kind() == v1::UNCERTAINTY_KL;
      last_slope = slope;
    }
    return Diverged("the worst-case weights cannot be found in double precision");
  }

 protected:
  // The losses of this agent's cells, and the gradient of their weighted sum.
  virtual VectorRef CellLosses(RowLosses& rows, VectorIn x) = 0;
  virtual void WriteGradient(RowLosses& rows, VectorIn weights, VectorRef gradient) = 0;
  // As RowLosses::Hessian, for cells. It may overwrite the column of tau.
  virtual void WriteHessian(RowLosses& rows, VectorIn weights, VectorIn weight_slopes,
                            MatrixRef terms) = 0;
  // How many cells each stands for; empty for ones.
  virtual ConstSpan CellCounts(const RowLosses& /*rows*/) const { return {}; }

  // Weighs the cells at this tau, writes m times their gradient, and returns the sums of Weigh.
  // Where there are Hessians, it leaves m times y in weights_.
  virtual RowSums WeighAt(RowLosses& rows, VectorIn x, double tau, VectorRef gradient) {
    const RowSums sums = rule_.Weigh(CellLosses(rows, x), CellCounts(rows), tau, agents_, weights_);
    WriteGradient(rows, weights_, gradient);
    return sums;
  }

  double TauOf(VectorIn x) const { return rule_.robust() ? x[x.size() - 1] : 0; }

  Vector weights_;
  bool has_hessians_ = false;

 private:
  // The entries of sums_ in front of the gradient.
  enum Sum { kValue, kSurplus, kSlope, kExcess, kSums };

  double Total(const RowLosses& rows, VectorIn of_cells) const {
    const ConstSpan counts = CellCounts(rows);
    return counts.empty() ? of_cells.sum() : of_cells.dot(AsConstVector(counts));
  }

  double GuessTau(VectorIn x) const {
    // A wild guess would cost the losses their last digits.
    const double largest = 64 * std::max(1.0, std::abs(traits_.multiplier));
    if (!rule_.robust()) return 0;
    return traits_.shape.multipliers > 0 && std::abs(TauOf(x)) < largest ? TauOf(x)
                                                                         : traits_.multiplier;
  }

  const double own_share_;
  Vector weight_slopes_;
  Vector sums_;
};

}  // namespace dgdmax
