#pragma once

#include <cmath>
#include <iterator>

#include "proto/loss.pb.h"

namespace dgdmax {

// What a loss takes as its label.
enum class LabelKind { kTwoClasses, kClasses, kNumber, kCount };

// How a row's score becomes its prediction.
enum class Link { kLogit, kIdentity, kLog };

// What the code outside the solver knows of a loss. It asks these facts, and names no loss. The
// derivatives are in agent/models/linear/losses/.
struct LossFacts {
  v1::LossKind kind;
  LabelKind label;
  Link link;
  // What the mean loss is called.
  const char* title;
  // What the exponential of a coefficient is called, or "" where it means nothing.
  const char* ratio_title;
  // Whether the labels' variance is estimated from the residuals, and not fixed by their mean.
  bool estimates_dispersion = false;
  // Where the label is no class, the loss of a score is `of_label` less a term that is linear in
  // the label, so the loss of predicting the mean label follows from two sums.
  double (*at_score)(double label, double score) = nullptr;
  double (*of_label)(double label) = nullptr;
  // The key and the title of the share of the deviance that a model explains.
  const char* explained_key = "deviance_explained";
  const char* explained_title = "deviance explained";

  bool has_classes() const { return has_two_classes() || has_score_per_class(); }
  bool has_two_classes() const { return label == LabelKind::kTwoClasses; }
  bool has_score_per_class() const { return label == LabelKind::kClasses; }
};

inline double TimesItsLogarithm(double value) { return value > 0 ? value * std::log(value) : 0; }

// In the order of v1::LossKind.
inline constexpr LossFacts kLossFacts[] = {
    {v1::LOSS_KIND_LOGISTIC, LabelKind::kTwoClasses, Link::kLogit, "log loss", "odds ratio"},
    {v1::LOSS_KIND_SOFTMAX, LabelKind::kClasses, Link::kLogit, "log loss", "odds ratio"},
    {.kind = v1::LOSS_KIND_SQUARED,
     .label = LabelKind::kNumber,
     .link = Link::kIdentity,
     .title = "loss",
     .ratio_title = "",
     .estimates_dispersion = true,
     .at_score = [](double label, double score) { return (score - label) * (score - label) / 2; },
     .of_label = [](double label) { return label * label / 2; },
     .explained_key = "r_squared",
     .explained_title = "R²"},
    {.kind = v1::LOSS_KIND_POISSON,
     .label = LabelKind::kCount,
     .link = Link::kLog,
     .title = "loss",
     .ratio_title = "rate ratio",
     .at_score =
         [](double count, double score) {
           return TimesItsLogarithm(count) - count * score + (std::exp(score) - count);
         },
     .of_label = TimesItsLogarithm}};
static_assert(std::size(kLossFacts) == v1::LossKind_ARRAYSIZE, "every loss needs its facts");

// A neighbour's message can hold any number, which then reads as the default loss.
inline const LossFacts& FactsOf(v1::LossKind loss) {
  return kLossFacts[v1::LossKind_IsValid(loss) ? loss : 0];
}

}  // namespace dgdmax
