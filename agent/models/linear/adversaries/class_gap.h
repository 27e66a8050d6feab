#pragma once

#include "agent/models/linear/adversary.h"

namespace dgdmax {

// Maximises the area under the ROC curve through its square loss, which is the mean of
// (1 - s+ + s-)^2 over all pairs of a positive and a negative row's scores.
//
// Pairs span agents, but the saddle form below needs single rows only. With margins t for losses,
// and E the sum of the two classes' means,
//
//   f((w, b, e), y) = E (t - e)^2 - 2 (1 + y) E t - y^2 + 1.
//
// The classes' mean scores settle at e and -e. The intercept b is a variable of this form, even
// where the model then leaves it out.
class ClassGap final : public Adversary {
 public:
  ClassGap(Vector row_weights, std::unique_ptr<Prox> h, double agents)
      : row_weights_(std::move(row_weights)), own_weight_(row_weights_.sum()), agents_(agents) {
    // Each class's square loss has curvature 2. An agent's row weights add up to at most 2, and e
    // at most doubles a row's squared norm.
    traits_ = {.shape = {.primal = 1, .dual = 1},
               .h = std::move(h),
               .mu = kConcavity,
               .curvature = 4,
               .own_curvature = 4,
               .smoothness = std::pair(8 * agents, 4 * agents),
               .maximizes_by_gradient = true};
    if (traits_.h->is_zero()) traits_.lower_bound = 0;
  }

  double Maximize(RowLosses& rows, VectorIn x, VectorIn shift, VectorRef y,
                  VectorRef gradient_x) override {
    const VectorRef margins = rows.At(x);
    const double value = MaximizeAt(agents_ * Moments(margins, x), shift[0], y);
    WriteGradient(rows, margins, x, y[0], agents_, gradient_x);
    return value;
  }

  void Gradients(RowLosses& rows, VectorIn x, VectorIn y, VectorRef gradient_x,
                 VectorRef gradient_y) override {
    const VectorRef margins = rows.At(x);
    gradient_y[0] = -2 * (agents_ * row_weights_.dot(margins) + y[0]);
    WriteGradient(rows, margins, x, y[0], agents_, gradient_x);
  }

  absl::StatusOr<double> OwnTerms(RowLosses& rows, VectorIn x, Network& network,
                                  VectorRef gradient) override {
    const VectorRef margins = rows.At(x);
    Eigen::Vector2d moments = Moments(margins, x);
    RETURN_IF_ERROR(network.Sum(Purpose::kGroupLosses, moments));
    const double value = MaximizeAt(moments, 0, pooled_y_);
    pooled_gap_ = moments[0];
    WriteGradient(rows, margins, x, pooled_y_[0], 1, gradient);
    return value;
  }

  Index PrepareHessians() override { return 1; }

  // The further column is the gradient of E t.
  void OwnHessian(RowLosses& rows, VectorIn x, MatrixRef terms) override {
    const Index last = x.size() - 1;
    rows.Hessian(Vector::Zero(row_weights_.size()), 2 * row_weights_, terms);
    rows.Gradient(row_weights_, terms.col(last + 1));
    terms.col(last) << -2 * terms.col(last + 1).head(last), 2 * own_weight_;
    terms(last, last + 1) = 0;
  }

  void CompleteHessian(MatrixRef terms) override {
    using One = Eigen::Vector<double, 1>;
    traits_.h->Linearize(One(1 / kConcavity), One(-pooled_gap_), pooled_y_, h_slope_);
    double slope = h_slope_.diagonal[0];
    for (const ProxSlope::Block& block : h_slope_.blocks) slope += block.factor;
    AddOuterProduct(2 * slope, terms.col(terms.rows()), terms);
  }

  // A row's own factor is its term in y, and the part of its term in e that depends on the row.
  void RowFactors(SomeRows rows, VectorIn x, VectorIn y, VectorRef margins,
                  MatrixRef slopes) const override {
    for (Index k = 0; k < margins.size(); ++k) {
      const double weight = 2 * agents_ * row_weights_[rows[k]];
      slopes(k, 0) *= weight * (margins[k] - x[x.size() - 1] - (1 + y[0]));
      margins[k] *= -weight;
    }
  }

  void AddRowTerms(SomeRows /*rows*/, VectorIn own_factors, VectorRef gradient) const override {
    gradient.tail(2).array() += own_factors.sum();
  }

  void AddRest(VectorIn z, VectorRef gradient) const override {
    gradient.tail(2) +=
        z.tail(2).cwiseProduct(Eigen::Vector2d(2 * agents_ * own_weight_, -kConcavity));
  }

 private:
  // The second derivative of -f in y.
  static constexpr double kConcavity = 2;

  // This agent's share of E t, which is the gap between the classes' mean scores, and E (t - e)^2.
  Eigen::Vector2d Moments(VectorIn margins, VectorIn x) const {
    const auto deviations = margins.array() - x[x.size() - 1];
    return {row_weights_.dot(margins), (row_weights_.array() * deviations.square()).sum()};
  }

  double MaximizeAt(const Eigen::Vector2d& moments, double shift, VectorRef y) const {
    y[0] = -moments[0] - shift / kConcavity;
    traits_.h->Apply(1 / kConcavity, y);
    return moments[1] - 2 * (1 + y[0]) * moments[0] - y[0] * y[0] + 1 - traits_.h->Value(y) -
           shift * y[0];
  }

  void WriteGradient(RowLosses& rows, VectorIn margins, VectorIn x, double y, double scale,
                     VectorRef gradient) const {
    const auto weights = 2 * scale * row_weights_.array();
    const auto deviations = margins.array() - x[x.size() - 1];
    rows.Gradient(weights * (deviations - (1 + y)), gradient);
    gradient[x.size() - 1] = -(weights * deviations).sum();
  }

  // One over the network-wide size of the row's class.
  const Vector row_weights_;
  const double own_weight_;
  const double agents_;
  // At the x of the last OwnTerms.
  double pooled_gap_ = 0;
  Eigen::Vector<double, 1> pooled_y_;
  ProxSlope h_slope_{1};
};

inline AdversaryOrError MakeClassGap(const AdversarySetting& setting) {
  const auto positive = (AsConstVector(setting.rows.targets).array() > 0).cast<double>();
  Eigen::Vector2d class_rows = {(1 - positive).sum(), positive.sum()};
  RETURN_IF_ERROR(setting.network.Sum(Purpose::kClassRows, class_rows));
  ASSIGN_OR_RETURN(auto h, MakeProx(setting.options.prox_h(), 1, "--prox-h"));
  return std::make_unique<ClassGap>((1 - positive) / class_rows[0] + positive / class_rows[1],
                                    std::move(h), setting.network.agents());
}

}  // namespace dgdmax
