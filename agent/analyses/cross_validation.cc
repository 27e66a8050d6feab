#include "agent/analyses/cross_validation.h"

#include <algorithm>

#include "agent/analyses/scoring/evaluation.h"
#include "agent/design/dealing.h"
#include "agent/study/row_counts.h"
#include "common/job/job.h"
#include "common/measures.h"
#include "common/schema.h"

namespace dgdmax {

CrossValidation::CrossValidation(const Plan& plan, const SiteData& data, Network& network)
    : plan_(plan),
      data_(data),
      network_(network),
      folds_(plan.task.data().folds()),
      candidates_(plan.task.problem().choose_robustness() ? std::ssize(kRobustnessGrid) : 1),
      measures_(
          Matrix::Zero(1 + std::ssize(MeasuresOf({}, data.schema.loss())), folds_ * candidates_)),
      worst_(Matrix::Zero(kWorsts, candidates_)) {
  const Dataset& rows = data.train;
  const Index classes = std::max<Index>(rows.classes, 2);
  Index groups = std::ssize(rows.group_names);
  std::vector<int64_t> strata;
  for (int64_t row = 0; row < rows.rows(); ++row) {
    groups = std::max<Index>(groups, rows.groups[row] + 1);
    strata.push_back(rows.groups[row] * classes +
                     (HasClasses(data.schema) ? ClassOfTarget(data.schema, rows.targets[row]) : 0));
  }
  fold_of_row_ = DealFolds(strata, folds_, plan.task.seed(), network.site());
  group_sums_.setZero(kGroupSums, groups);
}

absl::Status CrossValidation::CheckSizes() {
  std::vector<double> sizes(folds_);
  for (const int fold : fold_of_row_) {
    if (fold >= 0) sizes[fold] += 1;
  }
  RETURN_IF_ERROR(network_.Sum(Purpose::kFoldRows, sizes));
  if (std::ranges::min(sizes) >= static_cast<double>(data_.fewest_scored_rows))
    return absl::OkStatus();
  return BadInput("--folds ", folds_, " is too many for ", data_.summary.rows(),
                  " rows, since a fold's scores need ", data_.fewest_scored_rows);
}

void CrossValidation::ScaleGrid(double typical_loss) {
  if (HasClasses(data_.schema) || !std::isnormal(typical_loss)) return;
  while (typical_loss > 3 * unit_of_grid_) unit_of_grid_ *= 10;
  while (typical_loss < 0.3 * unit_of_grid_) unit_of_grid_ /= 10;
}

double CrossValidation::RobustnessOf(Index candidate) const {
  return kRobustnessGrid[candidate] / unit_of_grid_;
}

// Of equals, the least robust.
Index CrossValidation::Chosen() const {
  Index best = 0;
  for (Index candidate = 1; candidate < candidates_; ++candidate) {
    if (worst_(kWorstLoss, candidate) < worst_(kWorstLoss, best)) best = candidate;
  }
  return best;
}

LinearFit CrossValidation::FitInHand() const {
  LinearFit fit = *plan_.linear();
  if (candidates_ > 1)
    fit.settings.set_robustness(RobustnessOf(fits_left() > 0 ? fit_ / folds_ : Chosen()));
  return fit;
}

Dataset CrossValidation::RowsOf(bool held_out) const {
  std::vector<int64_t> rows;
  for (int64_t row = 0; row < std::ssize(fold_of_row_); ++row) {
    if ((fits_left() > 0 && fold_of_row_[row] == fit_ % folds_) == held_out) rows.push_back(row);
  }
  return SelectRows(data_.train, rows);
}

absl::StatusOr<Dataset> CrossValidation::TrainingRows() {
  Dataset rows = RowsOf(/*held_out=*/false);
  RETURN_IF_ERROR(
      CountRows(plan_.sends_row_values(), rows.total_count.has_value(), network_, rows));
  return rows;
}

absl::Status CrossValidation::Record(const ScoredRows& held_out, bool converged) {
  ASSIGN_OR_RETURN(const v1::Scores scores, ScoreTogether(held_out, data_, network_));
  measures_(0, fit_) = scores.loss();
  for (Index place = 1; const NamedMeasure& measure : MeasuresOf(scores, data_.schema.loss())) {
    measures_(place++, fit_) = measure.value.value_or(NAN);
  }
  ScoreSums by_group(data_.schema, group_sums_.cols());
  for (Index row = 0; row < held_out.size(); ++row)
    by_group.Add(held_out.rows().groups[row], held_out, row);
  group_sums_ += by_group.RowsCountsAndLosses();
  unconverged_ += converged ? 0 : 1;
  return ++fit_ % folds_ == 0 ? FindWorstGroup(fit_ / folds_ - 1) : absl::OkStatus();
}

// A group needs the rows of a line of scores, and so does the rest beside it.
absl::Status CrossValidation::FindWorstGroup(Index candidate) {
  const bool kept = plan_.privacy.keeps_groups;
  Vector rows = group_sums_.row(kRows).transpose();
  if (!kept) RETURN_IF_ERROR(network_.Sum(Purpose::kFoldScores, rows));
  const auto fewest = static_cast<double>(data_.fewest_scored_rows);
  const double all_rows = rows.sum();
  for (Index group = 0; group < rows.size(); ++group) {
    const double rest = kept ? 0 : all_rows - rows[group];
    if (rows[group] < fewest || (rest > 0 && rest < fewest)) group_sums_.col(group).setZero();
  }
  if (!kept) RETURN_IF_ERROR(network_.Sum(Purpose::kFoldScores, group_sums_));
  double worst = 0;
  Index worst_group = -1;
  for (Index group = 0; group < group_sums_.cols(); ++group) {
    if (group_sums_(kRows, group) == 0) continue;
    const double loss = group_sums_(kLoss, group) / group_sums_(kCount, group);
    if (loss <= worst) continue;
    worst = loss;
    worst_group = group;
  }
  if (kept) {
    // A masked maximum is a sixteenth too coarse to tell candidates apart, so a second refines it.
    double top = worst;
    RETURN_IF_ERROR(network_.Max(Purpose::kWorstLoss, top));
    const double below = top * 15 / 16;
    double excess = std::max(worst - below, 0.0);
    RETURN_IF_ERROR(network_.Max(Purpose::kWorstLoss, excess));
    worst = below + excess;
  }
  worst_.col(candidate) << (worst > 0 ? worst : SpreadOf(0, candidate).mean()),
      kept ? -1 : static_cast<double>(worst_group);
  group_sums_.setZero();
  return absl::OkStatus();
}

v1::Spread CrossValidation::SpreadOf(Index measure, Index candidate) const {
  const Eigen::ArrayXd values =
      measures_.row(measure).segment(candidate * folds_, folds_).transpose();
  v1::Spread spread;
  spread.set_mean(values.mean());
  spread.set_deviation(std::sqrt((values - spread.mean()).square().sum() / (folds_ - 1)));
  return spread;
}

void CrossValidation::VisitState(StateVisitor& visitor) {
  int64_t fit = fit_;
  visitor.Visit("fit", fit);
  const bool sound = 0 <= fit && fit <= folds_ * candidates_;
  visitor.Require("fit", sound);
  if (sound) fit_ = fit;
  visitor.Visit("unconverged_fits", unconverged_);
  visitor.Visit("fold_measures", measures_);
  visitor.Visit("fold_group_sums", group_sums_);
  visitor.Visit("fold_worst", worst_);
}

void CrossValidation::Report(v1::Outcome* outcome) const {
  if (fits_left() > 0) {
    outcome->add_warnings(absl::StrCat(
        "the run stopped in fit ", fit_ + 1, " of the ", folds_ * candidates_,
        " that --folds makes before the last, so the model is that fit's, on part of the rows"));
    return;
  }
  if (unconverged_ > 0) {
    outcome->add_warnings(absl::StrCat(
        unconverged_, " of the ", fit_,
        " fits of --folds were scored at their round limit, before they had converged"));
  }
  v1::CrossValidation& report = *outcome->mutable_cross_validation();
  report.set_folds(folds_);
  report.set_chosen(static_cast<int>(Chosen()));
  const std::vector<std::string>& names = data_.train.group_names;
  for (Index k = 0; k < candidates_; ++k) {
    v1::Candidate& candidate = *report.add_candidates();
    if (candidates_ > 1) candidate.set_robustness(RobustnessOf(k));
    *candidate.mutable_loss() = SpreadOf(0, k);
    candidate.set_worst_loss(worst_(kWorstLoss, k));
    const double group = worst_(kWorstGroup, k);
    if (group >= 0 && group < static_cast<double>(names.size()))
      candidate.set_worst_group(names[static_cast<size_t>(group)]);
  }
  for (Index place = 1; const NamedMeasure& measure : MeasuresOf({}, data_.schema.loss())) {
    v1::Spread spread = SpreadOf(place++, Chosen());
    spread.set_key(measure.key);
    spread.set_title(measure.title);
    // Some fold has none.
    if (!std::isnan(spread.mean())) *report.add_scores() = std::move(spread);
  }
}

}  // namespace dgdmax
