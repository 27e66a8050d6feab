#include "agent/analyses/scoring/calibration.h"

#include <algorithm>

#include "agent/collectives/counts.h"
#include "agent/kernels/cholesky.h"
#include "agent/kernels/elementary.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// The loss in the shifts of all classes but the first, and then the slope.
class CalibrationLoss {
 public:
  CalibrationLoss(const ScoredRows& scored, bool spares_offsets)
      : scored_(scored),
        others_(std::max<Index>(scored.scores().cols() - 1, 1)),
        offsets_(spares_offsets ? ConstSpan(scored.rows().offsets) : ConstSpan()),
        sums_(others_ + 1, others_ + 3) {}

  Index size() const { return others_ + 1; }

  absl::Status SumAt(const Vector& point, Network& network) {
    constexpr Index kRowsAtOnce = 1024;
    sums_.setZero();
    for (Index first = 0; first < scored_.size(); first += kRowsAtOnce) {
      AddRows(first, std::min(kRowsAtOnce, scored_.size() - first), point);
    }
    return network.Sum(Purpose::kCalibration, sums_);
  }

  // The Hessian has its lower triangle.
  Matrix hessian() const { return sums_.leftCols(size()); }
  Vector gradient() const { return sums_.col(size()); }
  double value() const { return sums_(0, size() + 1); }
  double count() const { return sums_(1, size() + 1); }

 private:
  void AddRows(Index first, Index rows, const Vector& point) {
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
  void AddDerivatives(const Vector& row_counts, const Matrix& observed, const Matrix& gaps,
                      const Matrix& probabilities) {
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

  const ScoredRows& scored_;
  const Index others_;
  const ConstSpan offsets_;
  Matrix sums_;
};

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

absl::StatusOr<std::optional<Calibration>> FitCalibration(const ScoredRows& scored,
                                                          bool spares_offsets, Network& network) {
  constexpr int kMostPasses = 60;
  constexpr double kTolerance = 1e-10;
  // A class may have no row here.
  constexpr double kShiftDamping = 1e-12;
  CalibrationLoss loss(scored, spares_offsets);
  const Index last = loss.size() - 1;
  Vector point = Vector::Unit(loss.size(), last);
  RETURN_IF_ERROR(loss.SumAt(point, network));
  // Scores that are worse than none are too far a start.
  if (loss.value() > loss.count() * Logarithm(static_cast<double>(loss.size()))) {
    RETURN_IF_ERROR(loss.SumAt(point.setZero(), network));
  }
  for (int passes = 0; passes < kMostPasses;) {
    Matrix factor = loss.hessian();
    const double curvature = factor(last, last);
    factor.diagonal().head(last).array() += kShiftDamping * loss.count();
    if (!FactorInPlace(factor) || factor(last, last) * factor(last, last) <= kTolerance * curvature)
      break;
    Vector step = -loss.gradient();
    SolveByFactor(factor, step);
    if (-step.dot(loss.gradient()) <= kTolerance * loss.count()) {
      // Where the classes are apart, the loss vanishes while the slope keeps growing.
      if (std::abs(step[last]) > 0.01 * std::max(std::abs(point[last]), 0.01)) break;
      point += step;
      Calibration found = {point[last], 1 / factor(last, last),
                           Vector::Zero(scored.scores().cols())};
      found.shifts.tail(last) = point.head(last);
      return found;
    }
    for (const double before = loss.value(); passes++ < kMostPasses; step /= 2) {
      RETURN_IF_ERROR(loss.SumAt(point + step, network));
      if (loss.value() <= before) break;
    }
    point += step;
  }
  return std::nullopt;
}

absl::Status AddCalibrationBins(const ScoredRows& scored, const std::vector<int>& bin_of_row,
                                int fine_bins, BinLimits limits, Network& network,
                                v1::Scores& scores) {
  constexpr double kMostBins = 10;
  Matrix fine = Matrix::Zero(1, fine_bins);
  for (const int bin : bin_of_row) fine(0, bin) += 1;
  RETURN_IF_ERROR(network.Sum(Purpose::kScores, fine));
  const double fewest = std::max(static_cast<double>(limits.rows), fine.sum() / (kMostBins + 0.5));
  const std::vector<int> bin_of_fine =
      CutIntoRuns(fine, [&](const Vector& sum) { return sum[0] >= fewest; });

  enum Sum { kRows, kRightRows, kCount, kPredicted, kRight, kSums };
  Matrix sums = Matrix::Zero(kSums, bin_of_fine.back() + 1);
  std::vector<double> probabilities(ClassNames(scored.schema()).size());
  for (Index row = 0; row < scored.size(); ++row) {
    const Index claimed = scored.scores().cols() == 1 ? 1 : scored.PredictedClass(row);
    scored.Probabilities(row, probabilities);
    const double right = scored.ObservedClass(row) == claimed ? 1 : 0;
    const double count = scored.rows().CountOf(row);
    sums.col(bin_of_fine[bin_of_row[row]]).head<kSums>() += Eigen::Vector<double, kSums>(
        1, right, count, count * probabilities[claimed], count * right);
  }
  RETURN_IF_ERROR(network.SumAtRoot(Purpose::kCalibration, sums));
  if (!network.is_root()) return absl::OkStatus();

  const auto may_be_told = [&](const Vector& sum) {
    const double rarer = std::min(sum[kRightRows], sum[kRows] - sum[kRightRows]);
    return rarer == 0 || rarer >= static_cast<double>(limits.min_cell);
  };
  const std::vector<int> run_of_bin = CutIntoRuns(sums, may_be_told);
  std::vector<Vector> runs(run_of_bin.back() + 1, Vector::Zero(kSums));
  for (Index bin = 0; bin < sums.cols(); ++bin) runs[run_of_bin[bin]] += sums.col(bin);
  for (; runs.size() > 1 && !may_be_told(runs.back()); runs.pop_back())
    runs[runs.size() - 2] += runs.back();
  for (const Vector& run : runs) {
    if (!may_be_told(run)) continue;
    v1::CalibrationBin& bin = *scores.add_calibration_bins();
    bin.set_rows(ToCount(run[kRows]));
    bin.set_mean_predicted(run[kPredicted] / run[kCount]);
    bin.set_observed_rate(run[kRight] / run[kCount]);
  }
  return absl::OkStatus();
}

}  // namespace dgdmax
