#include "agent/analyses/scoring/calibration.h"

#include <algorithm>

#include "agent/analyses/scoring/score_bins.h"
#include "agent/kernels/cholesky.h"
#include "agent/kernels/elementary.h"
#include "common/base/counts.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// Each item's run, where a run ends once it is `full`. What is left over joins the last one.
std::vector<int> CutIntoRuns(const Matrix& items, absl::FunctionRef<bool(const Vector& sum)> full) {
  std::vector<int> run_of_item;
  int runs = 0;
  Vector sum = Vector::Zero(items.rows());
  for (Index item = 0; item < items.cols(); ++item) {
    run_of_item.push_back(runs);
    if (!full(sum += items.col(item))) continue;
    ++runs;
    sum.setZero();
  }
  for (int& run : run_of_item) run = std::min(run, std::max(runs - 1, 0));
  return run_of_item;
}

}  // namespace

CalibrationSearch::CalibrationSearch(const ScoredRows& scored, bool spares_offsets)
    : scored_(scored),
      others_(std::max<Index>(scored.scores().cols() - 1, 1)),
      offsets_(spares_offsets ? ConstSpan(scored.rows().offsets) : ConstSpan()),
      sums_(size(), size() + 2),
      point_(Vector::Unit(size(), others_)),
      step_(Vector::Zero(size())) {}

bool CalibrationSearch::Declare(Pass& pass) {
  constexpr int kMostPasses = 60;
  constexpr Index kRowsAtOnce = 1024;
  done_ = done_ || (passes_ > 0 && !ChooseStep()) || passes_++ > kMostPasses;
  if (done_) return false;
  sums_.setZero();
  for (Index first = 0; first < scored_.size(); first += kRowsAtOnce) {
    AddRows(first, std::min(kRowsAtOnce, scored_.size() - first), point_ + step_);
  }
  pass.Sum(Purpose::kCalibration, sums_);
  return true;
}

// Returns whether another sum is needed.
bool CalibrationSearch::ChooseStep() {
  constexpr double kTolerance = 1e-10;
  // A class may have no row here.
  constexpr double kShiftDamping = 1e-12;
  const double value = sums_(0, size() + 1);
  const double count = sums_(1, size() + 1);
  // Scores that are worse than none are too far a start.
  if (passes_ == 1 && value > count * Logarithm(static_cast<double>(size()))) {
    point_.setZero();
    return true;
  }
  if (value > value_) {
    step_ /= 2;
    return true;
  }
  point_ += step_;
  value_ = value;
  const Index last = others_;
  Matrix factor = sums_.leftCols(size());
  factor.diagonal().head(last).array() += kShiftDamping * count;
  if (!FactorInPlace(factor) ||
      factor(last, last) * factor(last, last) <= kTolerance * sums_(last, last))
    return false;
  step_ = -sums_.col(size());
  SolveByFactor(factor, step_);
  if (-step_.dot(sums_.col(size())) > kTolerance * count) return true;
  // Where the classes are apart, the loss vanishes while the slope keeps growing.
  if (std::abs(step_[last]) > 0.01 * std::max(std::abs(point_[last]), 0.01)) return false;
  point_ += step_;
  found_ = {point_[last], 1 / factor(last, last), Vector::Zero(scored_.scores().cols())};
  found_->shifts.tail(last) = point_.head(last);
  return false;
}

void CalibrationSearch::AddRows(Index first, Index rows, const Vector& point) {
  const auto scores = scored_.scores().middleRows(first, rows);
  // Each column is a class's scores less those of the first class.
  Matrix gaps = scores.rightCols(others_);
  if (scores.cols() > 1) gaps.colwise() -= scores.col(0);
  if (!offsets_.empty()) gaps.col(0) -= AsConstVector(offsets_.subspan(first, rows));
  Matrix odds(rows, others_ + 1);
  odds.col(0).setZero();
  Vector top = odds.col(0);
  for (Index k = 0; k < others_; ++k) {
    odds.col(k + 1) = point[others_] * gaps.col(k).array() + point[k];
    if (!offsets_.empty()) odds.col(k + 1) += AsConstVector(offsets_.subspan(first, rows));
    top = top.cwiseMax(odds.col(k + 1));
  }
  odds.colwise() -= top;
  Vector counts(rows);
  Matrix observed = Matrix::Zero(rows, others_ + 1);
  for (Index j = 0; j < rows; ++j)
    observed(j, scored_.ObservedClass(first + j)) = counts[j] = scored_.rows().CountOf(first + j);
  double& value = sums_(0, size() + 1);
  for (Index k = 0; k <= others_; ++k) value -= observed.col(k).dot(odds.col(k));
  Exponentiate(odds);
  Vector totals = odds.col(0);
  for (Index k = 1; k <= others_; ++k) totals += odds.col(k);
  odds.array().colwise() *= totals.cwiseInverse().eval().array();
  TakeLogarithms(totals);
  value += counts.dot(totals);
  sums_(1, size() + 1) += counts.sum();
  AddDerivatives(counts, observed, gaps, odds);
}

// `observed` has each row's count in the column of its class.
void CalibrationSearch::AddDerivatives(const Vector& row_counts, const Matrix& observed,
                                       const Matrix& gaps, const Matrix& probabilities) {
  const auto counts = row_counts.array();
  const auto of_class = [&](Index k) { return probabilities.col(k + 1).array(); };
  Eigen::ArrayXd mean = of_class(0) * gaps.col(0).array();
  for (Index k = 1; k < others_; ++k) mean += of_class(k) * gaps.col(k).array();
  sums_(others_, others_) += (counts * probabilities.col(0).array() * mean.square()).sum();
  for (Index k = 0; k < others_; ++k) {
    const Eigen::ArrayXd shares = counts * of_class(k);
    const auto excess = shares - observed.col(k + 1).array();
    const auto centred = gaps.col(k).array() - mean;
    sums_(k, k) += (shares * (1 - of_class(k))).sum();
    for (Index l = k + 1; l < others_; ++l) sums_(l, k) -= (shares * of_class(l)).sum();
    sums_(others_, k) += (shares * centred).sum();
    sums_(others_, others_) += (shares * centred.square()).sum();
    sums_(k, size()) += excess.sum();
    sums_(others_, size()) += (excess * gaps.col(k).array()).sum();
  }
}

void CalibrationPlot::DeclareRows(const std::vector<int>& bin_of_row, Pass& pass) {
  rows_by_bin_.setZero(1, ScoreBins::kCount);
  for (const int bin : bin_of_row) rows_by_bin_(0, bin) += 1;
  pass.Sum(Purpose::kScoreHistogram, rows_by_bin_);
}

void CalibrationPlot::DeclareRates(const std::vector<int>& bin_of_row, Pass& pass) {
  constexpr double kMostRuns = 10;
  const double fewest =
      std::max(static_cast<double>(fewest_rows_), rows_by_bin_.sum() / (kMostRuns + 0.5));
  const std::vector<int> run_of_bin =
      CutIntoRuns(rows_by_bin_, [&](const Vector& sum) { return sum[0] >= fewest; });
  sums_.setZero(kSums, run_of_bin.back() + 1);
  std::vector<double> probabilities(ClassNames(scored_.schema()).size());
  for (Index row = 0; row < scored_.size(); ++row) {
    const Index claimed = scored_.scores().cols() == 1 ? 1 : scored_.PredictedClass(row);
    scored_.Probabilities(row, probabilities);
    const double right = scored_.ObservedClass(row) == claimed ? 1 : 0;
    const double count = scored_.rows().CountOf(row);
    sums_.col(run_of_bin[bin_of_row[row]]).head<kSums>() += Eigen::Vector<double, kSums>(
        1, right, count, count * probabilities[claimed], count * right);
  }
  pass.Sum(Purpose::kCalibrationPlot, sums_);
}

void CalibrationPlot::AddTo(v1::Scores& scores) const {
  const auto may_be_told = [&](const Vector& sum) {
    const double rarer = std::min(sum[kRightRows], sum[kRows] - sum[kRightRows]);
    return rarer == 0 || rarer >= static_cast<double>(min_cell_);
  };
  const std::vector<int> run_of_bin = CutIntoRuns(sums_, may_be_told);
  std::vector<Vector> runs(run_of_bin.back() + 1, Vector::Zero(kSums));
  for (Index bin = 0; bin < sums_.cols(); ++bin) runs[run_of_bin[bin]] += sums_.col(bin);
  for (; runs.size() > 1 && !may_be_told(runs.back()); runs.pop_back())
    runs[runs.size() - 2] += runs.back();
  for (const Vector& run : runs) {
    if (!may_be_told(run)) continue;
    v1::CalibrationBin& bin = *scores.add_calibration_bins();
    bin.set_rows(ToCount(run[kRows]));
    bin.set_mean_predicted(run[kPredicted] / run[kCount]);
    bin.set_observed_rate(run[kRight] / run[kCount]);
  }
}

}  // namespace dgdmax
