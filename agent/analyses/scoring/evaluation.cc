#include "agent/analyses/scoring/evaluation.h"

#include <algorithm>
#include <numeric>

#include "agent/analyses/scoring/calibration.h"
#include "agent/analyses/scoring/part_sums.h"
#include "agent/analyses/scoring/score_bins.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// Scores all agents' rows together.
class WholeScorer {
 public:
  WholeScorer(const ScoredRows& scored, const SiteData& data, bool with_auc, bool with_calibration)
      : sums_(scored, {.purpose = Purpose::kScores, .with_auc = with_auc}, data.min_cell),
        search_(scored, /*spares_offsets=*/false),
        plot_(scored, data.fewest_scored_rows, data.min_cell),
        calibrates_(with_calibration) {
    if (HasClasses(scored.schema())) binning_.emplace(scored);
  }

  // Adds its part of the pass of this number. Returns false once it is done.
  bool Declare(int number, Pass& pass) {
    if (number == 0) {
      sums_.DeclareClasses(pass);
      if (binning_) binning_->DeclareCentre(pass);
      return true;
    }
    if (number == 1) {
      calibrates_ = calibrates_ && sums_.TellsClassesApart();
      sums_.DeclareSums(pass);
      if (binning_) binning_->DeclareSpread(pass);
    } else if (number == 2 && binning_) {
      bins_ = binning_->OfRows();
      sums_.DeclareRanks(bins_, pass);
      if (calibrates_) plot_.DeclareRows(bins_, pass);
    } else if (number == 3 && calibrates_) {
      plot_.DeclareRates(bins_, pass);
    }
    return (calibrates_ && search_.Declare(pass)) || number <= 3;
  }

  // From the third pass on.
  const std::vector<int>& bins() const { return bins_; }

  v1::Scores Get() const {
    v1::Scores scores = sums_.Get(0);
    if (const std::optional<Calibration>& found = search_.found()) {
      scores.set_calibration_slope(found->slope);
      scores.set_calibration_slope_error(found->slope_error);
    }
    if (calibrates_) plot_.AddTo(scores);
    return scores;
  }

 private:
  PartSums sums_;
  std::optional<ScoreBins> binning_;
  std::vector<int> bins_;
  CalibrationSearch search_;
  CalibrationPlot plot_;
  bool calibrates_;
};

// Scores the test rows of each group, or of each site.
class SplitScorer {
 public:
  SplitScorer(const ScoredRows& test, const SiteData& data, bool by_site, int rank)
      : data_(data),
        names_(by_site ? data.summary.sites() : data.summary.groups()),
        rows_(names_.size()),
        sums_(test,
              {by_site ? Purpose::kSiteScores : Purpose::kGroupScores, names_.size(),
               [this, by_site, rank](Index row) {
                 const int part = by_site ? rank : data_.test.groups[row];
                 return part >= 0 && shown_[part] ? part : -1;
               },
               by_site},
              data.min_cell) {
    if (by_site && data.test_is_own && !rows_.empty())
      rows_[rank] = static_cast<double>(test.size());
    for (const int group : data.test.groups) {
      if (!by_site && group >= 0 && !rows_.empty()) ++rows_[group];
    }
  }

  void Declare(int number, const std::vector<int>& bins, Pass& pass) {
    if (rows_.empty()) return;
    if (number == 0) {
      pass.Sum(sums_.purpose(), rows_);
    } else if (number == 1) {
      ChooseShown();
      sums_.DeclareClasses(pass);
    } else if (number == 2) {
      sums_.DeclareSums(pass);
      sums_.DeclareRanks(bins, pass);
    }
  }

  // Returns the line with the largest loss, if there are several.
  std::optional<v1::Scores> AddLines(google::protobuf::RepeatedPtrField<v1::Scores>& lines) const {
    for (int part = 0; part < names_.size(); ++part) {
      if (shown_[part]) (*lines.Add() = sums_.Get(part)).set_name(names_[part].name());
    }
    if (lines.size() < 2) return std::nullopt;
    return *std::ranges::max_element(lines, {}, &v1::Scores::loss);
  }

 private:
  // A part needs enough rows, and so do all without a line together: the whole less the others
  // gives their scores.
  void ChooseShown() {
    const auto fewest = static_cast<double>(data_.fewest_scored_rows);
    std::vector<int> order(rows_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](int part) { return rows_[part]; });
    double hidden =
        static_cast<double>(data_.summary.test_rows()) - std::reduce(rows_.begin(), rows_.end());
    shown_.resize(rows_.size());
    for (const int part : order) {
      shown_[part] = rows_[part] >= fewest && (hidden <= 0 || hidden >= fewest);
      if (!shown_[part]) hidden += rows_[part];
    }
  }

  const SiteData& data_;
  const google::protobuf::RepeatedPtrField<v1::NamedCount>& names_;
  std::vector<double> rows_;
  std::vector<bool> shown_;
  PartSums sums_;
};

}  // namespace

absl::StatusOr<v1::Scores> ScoreTogether(const ScoredRows& scored, const SiteData& data,
                                         Network& network) {
  WholeScorer whole(scored, data, /*with_auc=*/data.min_cell == 1, /*with_calibration=*/false);
  RETURN_IF_ERROR(
      RunPasses(network, [&](int number, Pass& pass) { return whole.Declare(number, pass); }));
  return whole.Get();
}

absl::Status Evaluate(const ScoredRows& training, const ScoredRows& test, const SiteData& data,
                      Network& network, v1::Evaluation* evaluation) {
  const bool scores_training = training.rows().total_rows >= data.fewest_scored_rows;
  const bool scores_test = data.summary.test_rows() >= data.fewest_scored_rows;
  // The AUC's histogram may have a bin of one row.
  WholeScorer of_training(training, data, /*with_auc=*/data.min_cell == 1,
                          /*with_calibration=*/true);
  WholeScorer of_test(test, data, /*with_auc=*/true, /*with_calibration=*/true);
  SplitScorer of_groups(test, data, /*by_site=*/false, network.rank());
  SplitScorer of_sites(test, data, /*by_site=*/true, network.rank());
  RETURN_IF_ERROR(RunPasses(network, [&](int number, Pass& pass) {
    const bool goes_on = scores_training && of_training.Declare(number, pass);
    if (!scores_test || !of_test.Declare(number, pass)) return goes_on;
    of_groups.Declare(number, of_test.bins(), pass);
    of_sites.Declare(number, of_test.bins(), pass);
    return true;
  }));
  if (scores_training) *evaluation->mutable_training() = of_training.Get();
  if (!scores_test) return absl::OkStatus();
  *evaluation->mutable_overall() = of_test.Get();
  if (auto worst = of_groups.AddLines(*evaluation->mutable_groups()))
    *evaluation->mutable_worst_group() = *worst;
  if (auto worst = of_sites.AddLines(*evaluation->mutable_sites()))
    *evaluation->mutable_worst_site() = *worst;
  return absl::OkStatus();
}

}  // namespace dgdmax
