#include "agent/analyses/inference/inference.h"

#include "agent/analyses/inference/coefficient_table.h"
#include "agent/analyses/inference/information.h"
#include "agent/methods/summed_matrix.h"

namespace dgdmax {
namespace {

class Inferrer {
 public:
  Inferrer(const LinearFit& fit, const SiteData& data, LinearModel& model, Network& network,
           Vector& x)
      : fit_(fit),
        data_(data),
        model_(model),
        network_(network),
        x_(x),
        rows_(data.train.TotalCount()),
        squared_(fit.loss().estimates_dispersion),
        sum_(model.second_order()->curvature_scales(), 0) {}

  absl::Status Run(v1::Outcome* outcome) {
    const double curvature = model_.loss_scale().curvature > 0 ? model_.loss_scale().curvature : 1;
    RETURN_IF_ERROR(SumMoments(LinearModel::Moments::kOfFeatures, curvature));
    if (network_.is_root()) {
      information_.emplace(sum_.terms(), curvature, model_.second_order()->curvature_scales(),
                           model_.coordinates().layout);
      information_->ClearAliased(x_);
    }
    RETURN_IF_ERROR(network_.Broadcast(Purpose::kTrialPoint, x_));
    ASSIGN_OR_RETURN(const bool settled, ReachMinimum());
    // It keeps the entries near 1, whatever the label's unit.
    const double unit = squared_ && loss_ > 0 ? 2 * loss_ : 1;
    const bool sandwich = settled && fit_.settings.covariance() == v1::COVARIANCE_SANDWICH;
    if (sandwich) RETURN_IF_ERROR(SumMoments(LinearModel::Moments::kOfGradients, 1 / unit));
    if (!network_.is_root()) return absl::OkStatus();

    v1::Inference& inference = *outcome->mutable_inference();
    const Index kept_intercepts =
        fit_.keeps_intercepts
            ? data_.train.sites_with_rows * model_.coordinates().layout.outputs
            : 0;
    inference.set_deviance(2 * rows_ * std::max(loss_ - (settled ? information_->gain() : 0), 0.0));
    inference.set_residual_degrees(rows_ -
                                   static_cast<double>(information_->rank() + kept_intercepts));
    inference.set_dispersion(
        squared_ ? inference.deviance() / std::max(inference.residual_degrees(), 1e-300) : 1);
    inference.set_student(squared_ && !sandwich);
    if (rows_ < 0.5 * static_cast<double>(data_.train.total_rows)) {
      outcome->add_warnings(absl::StrCat(
          "--row-weight counts copies of a row, so the standard errors are those of only ", rows_,
          " rows"));
    }
    // Residuals this small are rounding.
    constexpr double kExactFit = 1e-22;
    CoefficientTable table(fit_, data_, model_.coordinates(), *information_, x_);
    if (!settled) {
      outcome->add_warnings("the fit has not converged, so there are no standard errors");
    } else if (squared_ && !(inference.residual_degrees() > 0)) {
      outcome->add_warnings(
          "there are as many coefficients as rows, which leaves none for standard errors");
    } else if (squared_ && loss_ < kExactFit * model_.loss_scale().loss) {
      outcome->add_warnings("the features give the label exactly, so there are no standard errors");
    } else if (sandwich) {
      table.AddErrors(unit / rows_, &sum_.terms());
    } else {
      table.AddErrors(inference.dispersion() / rows_, nullptr);
    }
    table.Write(outcome);
    return absl::OkStatus();
  }

 private:
  // Leaves the total at the root.
  absl::Status SumMoments(LinearModel::Moments kind, double weight) {
    constexpr double kWidening = 0x1p8;
    constexpr int kMostWidenings = 40;
    model_.OwnMoments(kind, x_, weight, sum_.terms());
    double bound = SummedMatrix::kFirstBound;
    for (int widenings = 0; widenings < kMostWidenings; ++widenings, bound *= kWidening) {
      ASSIGN_OR_RETURN(const bool arrived,
                       sum_.Sum(Purpose::kInformation, {bound, Precision::kLong}, network_));
      double done = arrived ? 1 : 0;
      RETURN_IF_ERROR(network_.Broadcast(Purpose::kTrialPoint, done));
      if (done != 0) return absl::OkStatus();
    }
    return Diverged("the matrices for the standard errors are not finite");
  }

  // Returns whether the standard errors hold at x.
  absl::StatusOr<bool> ReachMinimum() {
    constexpr int kMostSteps = 6;
    using Verdict = Information::Verdict;
    Vector gradient(x_.size());
    Vector order(x_.size() + 1);
    for (int steps = 0; steps < kMostSteps; ++steps) {
      ASSIGN_OR_RETURN(loss_, model_.EvaluatePrimal(x_, network_, gradient));
      RETURN_IF_ERROR(SumMoments(LinearModel::Moments::kOfCurvature, 1));
      if (network_.is_root()) {
        const Information::Sizes sizes = {
            std::max(rows_, static_cast<double>(data_.train.total_rows)), model_.loss_scale().loss,
            squared_};
        const Verdict verdict = information_->Step(gradient, sum_.terms(), sizes, x_);
        order << x_, static_cast<double>(verdict);
      }
      RETURN_IF_ERROR(network_.Broadcast(Purpose::kTrialPoint, order));
      x_ = order.head(x_.size());
      const double verdict = order[x_.size()];
      if (verdict != static_cast<double>(Verdict::kGoOn))
        return verdict == static_cast<double>(Verdict::kSettled);
    }
    return false;
  }

  const LinearFit& fit_;
  const SiteData& data_;
  LinearModel& model_;
  Network& network_;
  Vector& x_;
  const double rows_;
  const bool squared_;
  SummedMatrix sum_;
  // The mean loss where the last Hessian was taken.
  double loss_ = 0;
  std::optional<Information> information_;
};

}  // namespace

absl::Status Infer(const LinearFit& fit, const SiteData& data, LinearModel& model, Network& network,
                   Vector& x, v1::Outcome* outcome) {
  return Inferrer(fit, data, model, network, x).Run(outcome);
}

}  // namespace dgdmax
