#pragma once

#include "agent/models/linear/adversary.h"

namespace dgdmax {

// How weights y on the simplex for N cells follow the cells' losses. With a multiplier tau for
// sum(y) = 1, each depends on its own excess e = loss - tau alone:
//
//   chi-square   penalty beta_y / 2 |y - 1/N|^2   y = max(0, 1/N + e / beta_y)
//   cvar         the same, with y <= 1 / (A N)    y = that, capped
//   kl           penalty KL(y, 1/N) / R           y = exp(R e) / N
//
// Here R = N / beta_y. The exponential goes on as its tangent beyond any weight that a solution
// has.
class WeightRule {
 public:
  WeightRule(const AdversarySetting& setting, double cells);

  v1::Uncertainty kind() const { return kind_; }
  // Otherwise every cell keeps the uniform weight, and beta_y and its inverse are both 0.
  bool robust() const { return beta_y_ > 0; }
  double cells() const { return cells_; }
  double uniform() const { return uniform_; }
  double cap() const { return cap_; }
  double beta_y() const { return beta_y_; }
  double inverse_beta_y() const { return inverse_beta_y_; }
  double robustness() const { return cells_ * inverse_beta_y_; }

  // As Adversary::Weaken.
  void Weaken(double factor);

  // Sets `weights`, which may be `losses`, to `scale` times y. Returns the sums of y e less the
  // penalty, and of y - 1/N, over so many copies of each cell; `counts` is empty for ones.
  RowSums Weigh(VectorIn losses, ConstSpan counts, double tau, double scale,
                VectorRef weights) const;

  // From those weights, `scale` times beta_y times the derivative of y in the loss.
  void Slopes(VectorIn weights, double scale, VectorRef slopes) const;

 private:
  RowSums WeighByKl(VectorIn losses, ConstSpan counts, double tau, double scale,
                    VectorRef weights) const;

  const v1::Uncertainty kind_;
  const double cells_;
  const double uniform_;
  const double cap_;
  // The R e from which the tangent takes over, and y there.
  const double guard_;
  double guarded_weight_;
  double full_beta_y_ = 0;
  double beta_y_ = 0;
  double inverse_beta_y_ = 0;
};

// What all adversaries with such weights share.
class WeighingAdversary : public Adversary {
 public:
  void Weaken(double factor) final { rule_.Weaken(factor); }

  void AddRest(VectorIn z, VectorRef gradient) const override {
    gradient.tail(traits_.shape.dual).array() +=
        rule_.beta_y() * (rule_.uniform() - z.tail(traits_.shape.dual).array());
  }

 protected:
  WeighingAdversary(const AdversarySetting& setting, double cells)
      : rule_(setting, cells), agents_(setting.network.agents()) {}

  // For a y of `dual` entries that the agents share.
  Traits TraitsOfWeights(const AdversarySetting& setting, Index dual) const;

  WeightRule rule_;
  const double agents_;
};

}  // namespace dgdmax
