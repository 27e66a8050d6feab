#include "agent/models/linear/adversaries/weight_rule.h"

#include <algorithm>

#include "agent/kernels/elementary.h"

namespace dgdmax {

WeightRule::WeightRule(const AdversarySetting& setting, double cells)
    : kind_(setting.options.uncertainty()),
      cells_(cells),
      uniform_(1 / cells),
      cap_(kind_ == v1::UNCERTAINTY_CVAR ? uniform_ / setting.options.tail() : HUGE_VAL),
      // No y is above 1, unless it is that of a row with a count below 1.
      guard_(setting.rows.total_count ? 40 : Logarithm(cells)),
      guarded_weight_(guard_) {
  Exponentiate(guarded_weight_);
  guarded_weight_ *= uniform_;
  if (std::isinf(setting.BetaY(cells)) || cap_ <= uniform_) return;
  full_beta_y_ = setting.BetaY(cells);
  Weaken(1);
}

void WeightRule::Weaken(double factor) {
  beta_y_ = full_beta_y_ / factor;
  inverse_beta_y_ = robust() ? 1 / beta_y_ : 0;
}

RowSums WeightRule::Weigh(VectorIn losses, ConstSpan counts, double tau, double scale,
                          VectorRef weights) const {
  if (kind_ == v1::UNCERTAINTY_KL && robust())
    return WeighByKl(losses, counts, tau, scale, weights);
  const auto excess = losses.array() - tau;
  const auto weigh = [&](const auto& surplus, const auto& total) {
    const auto y = uniform_ + surplus;
    const RowSums sums = {total(y * excess - beta_y_ / 2 * surplus.square()), total(surplus)};
    weights = scale * y;
    return sums;
  };
  const auto uncapped = (excess * inverse_beta_y_).max(-uniform_);
  const auto plain_total = [](const auto& terms) { return terms.sum(); };
  if (!counts.empty()) {
    return weigh(uncapped.min(cap_ - uniform_),
                 [&](const auto& terms) { return (AsConstVector(counts).array() * terms).sum(); });
  }
  return std::isinf(cap_) ? weigh(uncapped, plain_total)
                          : weigh(uncapped.min(cap_ - uniform_), plain_total);
}

RowSums WeightRule::WeighByKl(VectorIn losses, ConstSpan counts, double tau, double scale,
                              VectorRef weights) const {
  using Run = Eigen::Array<double, Eigen::Dynamic, 1, 0, kLongestRun>;
  RowSums sums = {};
  for (Index first = 0; first < losses.size(); first += kLongestRun) {
    const Index size = std::min<Index>(kLongestRun, losses.size() - first);
    const Run powers = robustness() * (losses.segment(first, size).array() - tau);
    Run ratios = powers.min(guard_);
    Exponentiate(ratios);
    RowSums of_run = {};
    for (Index j = 0; j < size; ++j) {
      const double power = std::min(powers[j], guard_);
      const double beyond = powers[j] - power;
      const double rise =
          std::abs(power) < 1 ? power + ExpRemainder(power, ratios[j]) : ratios[j] - 1;
      const double count = counts.empty() ? 1 : counts[first + j];
      of_run[0] += count * (rise + ratios[j] * beyond * (1 + beyond / 2));
      of_run[1] += count * (rise + ratios[j] * beyond);
      weights[first + j] = scale * uniform_ * ratios[j] * (1 + beyond);
    }
    sums = {sums[0] + of_run[0], sums[1] + of_run[1]};
  }
  return {uniform_ * sums[0] / robustness(), uniform_ * sums[1]};
}

void WeightRule::Slopes(VectorIn weights, double scale, VectorRef slopes) const {
  // Scaling may have moved a capped weight by its last digits.
  constexpr double kBelowCap = 1 - 1e-14;
  if (kind_ == v1::UNCERTAINTY_KL) {
    slopes = cells_ * weights.cwiseMin(scale * guarded_weight_);
  } else {
    slopes =
        scale * (weights.array() > 0 && weights.array() < scale * cap_ * kBelowCap).cast<double>();
  }
}

Adversary::Traits WeighingAdversary::TraitsOfWeights(const AdversarySetting& setting,
                                                     Index dual) const {
  const double robustness = rule_.robust() ? rule_.cells() / rule_.beta_y() : 0;
  Traits traits = {.shape = {.dual = dual, .differs_linearly_in_y = true},
                   .curvature = setting.scale.CurvatureAt(robustness),
                   .own_curvature = robustness,
                   .robustness = robustness};
  const bool kl = rule_.kind() == v1::UNCERTAINTY_KL;
  // KL is the least curved where two cells have half the weight each.
  if (rule_.robust()) traits.mu = kl ? 2 / robustness : rule_.beta_y();
  if (!setting.baseline) traits.lower_bound = 0;
  const double across = dual > 0 ? agents_ * std::sqrt(dual) * setting.loss.largest_slope : 0;
  if (std::isfinite(setting.loss.largest_curvature + across) && !(kl && rule_.robust())) {
    traits.smoothness = std::pair(agents_ * setting.loss.largest_curvature, across);
  }
  return traits;
}

}  // namespace dgdmax
