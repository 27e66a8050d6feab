#include <algorithm>

#include "agent/kernels/vector.h"
#include "agent/study/labels.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// With fewer rows to tell apart, or fewer for each category, a column can fit by chance.
constexpr double kFewestTellingRows = 20;
constexpr double kRowsPerCategory = 5;

double Bounded(double value) { return std::clamp(value, -1e100, 1e100); }

class LeakFinder {
 public:
  LeakFinder(const Dataset& rows, Agreement& agreement) : rows_(rows), agreement_(agreement) {}

  void Begin() {
    const bool has_classes = HasClasses(schema_);
    const Matrix own = has_classes ? TermsByClass() : TermsWithLabel();
    const Index height = own.rows();
    const auto read = [=, this](ConstSpan totals) {
      total_ = static_cast<double>(rows_.total_rows);
      const Totals sums(totals.data(), height, std::ssize(totals) / height);
      has_classes ? AmongClasses(sums) : AmongNumbers(sums);
    };
    agreement_.Sum(Purpose::kLabelLeaks, {own.data(), own.data() + own.size()}, read);
  }

 private:
  using Totals = Eigen::Map<const Matrix>;
  enum Sum { kValues, kSquares, kProducts, kSums };

  // By class, the sums of each feature and of a 1, and then of their squares.
  Matrix TermsByClass() const {
    const Index classes = std::ssize(ClassNames(schema_));
    const Index ones = rows_.features;
    Matrix sums = Matrix::Zero(ones + 1, 2 * classes);
    for (int64_t row = 0; row < rows_.rows(); ++row) {
      double* const first = sums.col(ClassOf(row)).data();
      double* const second = sums.col(classes + ClassOf(row)).data();
      first[ones] += 1;
      for (int64_t k = rows_.row_starts[row]; k < rows_.row_starts[row + 1]; ++k) {
        const double value = Bounded(rows_.values[k]);
        first[rows_.columns[k]] += value;
        second[rows_.columns[k]] += value * value;
      }
    }
    return sums;
  }

  void AmongClasses(const Totals& sums) {
    const Index classes = sums.cols() / 2;
    const Vector sizes = sums.row(rows_.features).head(classes).transpose();
    const double telling = total_ - sizes.maxCoeff();
    if (telling < kFewestTellingRows) return;
    most_errors_ = telling / 100;
    ForEachColumn([&](const v1::Column& column, Index first) {
      if (column.type() == v1::Column::CATEGORICAL) {
        double errors = total_;
        for (Index j = first; j < first + FeatureCount(column); ++j)
          errors -= sums.row(j).head(classes).maxCoeff();
        if (errors <= most_errors_) Warn(column);
        return;
      }
      const Eigen::ArrayXd means =
          sums.row(first).head(classes).transpose().array() / sizes.array();
      const Eigen::ArrayXd variances =
          (sums.row(first).tail(classes).transpose().array() / sizes.array() - means.square())
              .max(0);
      const double between = (means - means.mean()).square().sum();
      if (between > variances.sum()) {
        suspects_.push_back({&column, first, means, (variances + 1e-12 * between).sqrt()});
      }
    });
    TrySuspects();
  }

  Matrix TermsWithLabel() const {
    const Index label = rows_.features;
    Matrix sums = Matrix::Zero(kSums, label + 1);
    for (int64_t row = 0; row < rows_.rows(); ++row) {
      const double deviation = rows_.targets[row] - agreement_.summary().label_mean();
      sums.col(label).head<2>() += Eigen::Vector2d(deviation, deviation * deviation);
      for (int64_t k = rows_.row_starts[row]; k < rows_.row_starts[row + 1]; ++k) {
        const double value = Bounded(rows_.values[k]);
        sums.col(rows_.columns[k]).head<kSums>() += value * Eigen::Vector3d(1, value, deviation);
      }
    }
    return sums;
  }

  void AmongNumbers(const Totals& sums) {
    constexpr double kLeastExplained = 0.999;
    const Index label = rows_.features;
    if (total_ < kFewestTellingRows) return;
    const auto scatter = [&](Index j) {
      return sums(kSquares, j) - sums(kValues, j) * sums(kValues, j) / total_;
    };
    ForEachColumn([&](const v1::Column& column, Index first) {
      double explained = 0;
      for (Index j = first; j < first + FeatureCount(column); ++j) {
        const double product =
            sums(kProducts, j) - sums(kValues, j) * sums(kValues, label) / total_;
        const double size = column.type() == v1::Column::NUMERIC ? scatter(j) : sums(kValues, j);
        if (size > 1e-12 * sums(kSquares, j)) explained += product / size * product;
      }
      if (explained > 0 && explained > kLeastExplained * scatter(label)) Warn(column);
    });
  }

  // A numeric column whose classes lie apart.
  struct Suspect {
    const v1::Column* column;
    Index feature;
    Eigen::ArrayXd means;
    Eigen::ArrayXd deviations;
  };

  Index ClassOf(int64_t row) const { return ClassOfTarget(schema_, rows_.targets[row]); }

  void ForEachColumn(absl::FunctionRef<void(const v1::Column&, Index first_feature)> visit) const {
    for (Index first = 0; const v1::Column& column : schema_.columns()) {
      const int features = FeatureCount(column);
      if (features > 0 && kRowsPerCategory * features <= total_) visit(column, first);
      first += features;
    }
  }

  // Counts the rows whose value is nearer to another class, in units of each class's deviation.
  void TrySuspects() {
    if (suspects_.empty()) return;
    std::vector<double> errors(suspects_.size());
    for (int64_t row = 0; row < rows_.rows(); ++row) {
      int64_t k = rows_.row_starts[row];
      const int64_t end = rows_.row_starts[row + 1];
      for (size_t i = 0; i < suspects_.size(); ++i) {
        const Suspect& suspect = suspects_[i];
        while (k < end && rows_.columns[k] < suspect.feature) ++k;
        const double value =
            k < end && rows_.columns[k] == suspect.feature ? Bounded(rows_.values[k]) : 0;
        Index nearest = 0;
        ((value - suspect.means).abs() / suspect.deviations).minCoeff(&nearest);
        errors[i] += nearest == ClassOf(row) ? 0 : 1;
      }
    }
    agreement_.DeferrableSum(Purpose::kMisplacedRows, errors, [this](ConstSpan totals) {
      for (size_t i = 0; i < suspects_.size(); ++i) {
        if (totals[i] <= most_errors_) Warn(*suspects_[i].column);
      }
    });
  }

  void Warn(const v1::Column& column) {
    agreement_.WarnOfColumn(
        "@ {gives|give} the label away, since {it|each} alone predicts nearly every row; see "
        "--ignore",
        column.name());
  }

  const Dataset& rows_;
  Agreement& agreement_;
  const v1::Schema& schema_ = agreement_.schema();
  double total_ = 0;
  double most_errors_ = 0;
  std::vector<Suspect> suspects_;
};

}  // namespace

void WarnOfLabelLeaks(const Dataset& rows, Agreement& agreement) {
  // Scaled rows no longer have their columns' values.
  if (agreement.schema().format() != v1::Schema::CSV || agreement.schema().normalize_rows()) return;
  agreement.Keep<LeakFinder>(rows, agreement).Begin();
}

}  // namespace dgdmax
