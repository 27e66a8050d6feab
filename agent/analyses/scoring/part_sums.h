#pragma once

#include <functional>

#include "agent/analyses/scoring/score_bins.h"
#include "common/base/loss_facts.h"
#include "common/schema.h"

namespace dgdmax {

// Parts of some rows, each of which may get a line of scores: the whole, the groups or the sites.
struct Parts {
  Purpose purpose;
  Index count = 1;
  // -1 for a row in none that gets a line.
  std::function<Index(Index row)> of_row = [](Index /*row*/) { return 0; };
  bool are_sites = false;
  bool with_auc = true;
};

// The sums behind those lines. Each Declare follows the pass of the one before.
class PartSums {
 public:
  PartSums(const ScoredRows& scored, Parts parts, int min_cell)
      : scored_(scored),
        parts_(std::move(parts)),
        min_cell_(min_cell),
        sums_(scored.schema(), parts_.count) {}

  Purpose purpose() const { return parts_.purpose; }

  void DeclareClasses(Pass& pass) {
    if (!HasClasses(scored_.schema())) return;
    classes_.setZero(std::ssize(ClassNames(scored_.schema())),
                     1 + (parts_.are_sites ? 1 : parts_.count));
    for (Index row = 0; row < scored_.size(); ++row) {
      classes_(scored_.ObservedClass(row), std::min(1 + parts_.of_row(row), classes_.cols() - 1)) +=
          1;
    }
    // A site says only whether it has a small class.
    if (parts_.are_sites) classes_.col(1).setConstant(HasSmallClass(classes_.col(1)) ? 1 : 0);
    pass.Sum(Purpose::kScoredClasses, classes_);
  }

  // Whether each part, and the rest, has none or --min-cell rows of each class. One small class
  // keeps all parts from telling theirs, since the whole less the others would show it.
  bool MayTellClasses() const {
    if (classes_.size() == 0) return true;
    return parts_.are_sites ? !HasSmallClass(classes_.col(0)) && classes_(0, 1) == 0
                            : !HasSmallClass(classes_);
  }
  bool TellsClassesApart() const { return MayTellClasses() && (classes_.array() > 0).count() > 1; }

  void DeclareSums(Pass& pass) {
    for (Index row = 0; row < scored_.size(); ++row) {
      if (const Index part = parts_.of_row(row); part >= 0) sums_.Add(part, scored_, row);
    }
    for (Index part = 0; part < parts_.count && !MayTellClasses(); ++part)
      sums_.WithholdClasses(part);
    pass.Sum(parts_.purpose, sums_.values());
  }

  // A site's own AUC with whether it has one, or else each class's histogram. It needs no earlier
  // sum.
  void DeclareRanks(const std::vector<int>& bins, Pass& pass) {
    constexpr Index kMostHistograms = 200;
    if (!FactsOf(scored_.schema().loss()).has_two_classes() || !parts_.with_auc) return;
    if (parts_.are_sites) {
      ranks_.setZero(1, 2 * parts_.count);
      const Index own = parts_.of_row(0);
      if (const auto auc = own < 0 ? std::nullopt : ExactAuc(scored_))
        ranks_.middleCols(2 * own, 2) << *auc, 1;
    } else {
      if (parts_.count > kMostHistograms) return;
      ranks_.setZero(ScoreBins::kCount, 2 * parts_.count);
      for (Index row = 0; row < scored_.size(); ++row) {
        const Index part = parts_.of_row(row);
        if (part >= 0)
          ranks_(bins[row], 2 * part + scored_.ObservedClass(row)) += scored_.rows().CountOf(row);
      }
    }
    pass.Sum(parts_.are_sites ? parts_.purpose : Purpose::kScoreHistogram, ranks_);
  }

  v1::Scores Get(Index part) const {
    v1::Scores scores = sums_.Get(part);
    if (ranks_.size() == 0) return scores;
    if (parts_.are_sites) {
      if (ranks_(0, 2 * part + 1) != 0) scores.set_auc(ranks_(0, 2 * part));
    } else if (const auto auc = BinnedAuc(ConstNumbers(ranks_.col(2 * part + 1)),
                                          ConstNumbers(ranks_.col(2 * part)))) {
      scores.set_auc(*auc);
    }
    return scores;
  }

 private:
  bool HasSmallClass(MatrixIn rows) const {
    return (rows.array() > 0 && rows.array() < min_cell_).any();
  }

  const ScoredRows& scored_;
  const Parts parts_;
  const double min_cell_;
  // The rows of each class, in no part and then in each.
  Matrix classes_;
  ScoreSums sums_;
  Matrix ranks_;
};

}  // namespace dgdmax
