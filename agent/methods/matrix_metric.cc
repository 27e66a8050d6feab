#include "agent/kernels/cholesky.h"
#include "agent/methods/makers.h"
#include "agent/methods/summed_matrix.h"

namespace dgdmax {

namespace {

// A problem in z, where x = T z for an upper triangular T. Its g becomes part of the f_i.
class WhitenedProblem final : public Problem {
 public:
  explicit WhitenedProblem(Problem& problem)
      : problem_(problem),
        ridge_(problem.g().ridge().value_or(Ridge())),
        x_(problem.shape().primal),
        gradient_(x_.size()),
        columns_(Vector::Zero(x_.size() * (x_.size() + 1) / 2)) {
    shape_ = problem.shape();
    constants_ = problem.constants();
    g_ = ElasticNetTerm(0, 0, 0);
    h_ = std::shared_ptr<Prox>(g_, &problem.h());
    metric_.setOnes(x_.size());
  }

  // T, column after column.
  Vector& columns() { return columns_; }
  auto Column(Index j) { return columns_.segment(j * (j + 1) / 2, j + 1); }

  const Vector& PointAt(VectorIn z) {
    x_.setZero();
    for (Index j = 0; j < x_.size(); ++j) {
      kernels_.add_scaled(j + 1, z[j], Column(j).data(), x_.data());
    }
    return x_;
  }

  Vector Whitened(Vector x) {
    for (Index j = x.size(); j-- > 0;) {
      x[j] /= Column(j)[j];
      x.head(j) -= x[j] * Column(j).head(j);
    }
    return x;
  }

  absl::StatusOr<double> Maximize(VectorIn z, VectorIn shift, double delta, VectorRef y,
                                  VectorRef gradient_z) override {
    ASSIGN_OR_RETURN(const double value, problem_.Maximize(PointAt(z), shift, delta, y, gradient_));
    return value + AddRidge(gradient_z);
  }

  absl::Status Gradients(VectorIn z, VectorIn y, VectorRef gradient_z,
                         VectorRef gradient_y) override {
    RETURN_IF_ERROR(problem_.Gradients(PointAt(z), y, gradient_, gradient_y));
    AddRidge(gradient_z);
    return absl::OkStatus();
  }

  absl::StatusOr<double> EvaluatePrimal(VectorIn z, Network& network, VectorRef gradient) override {
    ASSIGN_OR_RETURN(const double value, problem_.EvaluatePrimal(PointAt(z), network, gradient_));
    return value + AddRidge(gradient);
  }

 private:
  // Returns g at the last point, and writes the whole gradient in z.
  double AddRidge(VectorRef gradient_z) {
    const double value = ridge_.Add(x_, gradient_);
    for (Index j = 0; j < x_.size(); ++j) {
      gradient_z[j] = kernels_.dot(j + 1, Column(j).data(), gradient_.data());
    }
    return value;
  }

  Problem& problem_;
  const Ridge ridge_;
  const KernelVariant& kernels_ = KernelsAmidScalarCode();
  Vector x_;
  Vector gradient_;
  Vector columns_;
};

class MatrixMetric final : public Method {
 public:
  MatrixMetric(Problem& problem, Network& network, std::unique_ptr<WhitenedProblem> whitened,
               std::unique_ptr<Method> inner)
      : problem_(problem),
        network_(network),
        whitened_(std::move(whitened)),
        inner_(std::move(inner)) {}

  absl::Status Start(VectorIn x) override {
    SecondOrder& smooth = *problem_.second_order();
    smooth.PrepareMatrices();
    SummedMatrix metric(smooth.curvature_scales(), 0);
    smooth.OwnMetric(metric.terms());
    network_.CountPass();
    ASSIGN_OR_RETURN(const bool arrived,
                     metric.Sum(Purpose::kSecondMoments,
                                {SummedMatrix::kFirstBound, Precision::kLong}, network_));
    if (network_.is_root() && !(arrived && Whiten(metric.terms(), smooth.curvature_scales()))) {
      whitened_->columns().setConstant(NAN);
    }
    RETURN_IF_ERROR(
        At("--metric matrix", network_.Broadcast(Purpose::kMetric, whitened_->columns())));
    return inner_->Start(whitened_->Whitened(x));
  }

  absl::Status Round(int64_t round) override { return inner_->Round(round); }

  ConstVectorRef x() const override { return whitened_->PointAt(inner_->x()); }
  bool centralized() const override { return inner_->centralized(); }
  bool has_multiplier() const override { return inner_->has_multiplier(); }
  ConstVectorRef y() const override { return inner_->y(); }
  ConstVectorRef shift() const override { return inner_->shift(); }

  void VisitState(StateVisitor& visitor) override {
    visitor.Visit("metric", whitened_->columns());
    inner_->VisitState(visitor);
  }

 private:
  // Sets T to the inverse of L', where L L' is the metric.
  bool Whiten(const Matrix& upper, const Vector& scales) {
    // For collinear columns without a penalty.
    constexpr double kLeastCurvature = 1e-8;
    const Ridge ridge = problem_.g().ridge().value_or(Ridge());
    Matrix factor = upper.transpose();
    factor.diagonal() += kLeastCurvature * scales;
    factor.diagonal().head(ridge.size).array() += ridge.weight;
    if (!FactorInPlace(factor)) return false;
    for (Index j = 0; j < factor.cols(); ++j) {
      Vector column = Vector::Unit(j + 1, j);
      factor.topLeftCorner(j + 1, j + 1)
          .triangularView<Eigen::Lower>()
          .transpose()
          .solveInPlace(column);
      whitened_->Column(j) = column;
    }
    return true;
  }

  Problem& problem_;
  Network& network_;
  const std::unique_ptr<WhitenedProblem> whitened_;
  const std::unique_ptr<Method> inner_;
};

}  // namespace

MethodOrError InMatrixMetric(const MethodMaker& make, Problem& problem, Network& network) {
  auto whitened = std::make_unique<WhitenedProblem>(problem);
  ASSIGN_OR_RETURN(auto inner, make(*whitened));
  return std::make_unique<MatrixMetric>(problem, network, std::move(whitened), std::move(inner));
}

}  // namespace dgdmax
