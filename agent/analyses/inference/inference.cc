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
    ASSIGN_OR_RETURN(const bool settled, ReachMinimum());
    // It keeps the entries near 1, whatever the label's unit.
    const double unit = squared_ && loss_ > 0 ? 2 * loss_ : 1;
    const bool sandwich = settled && fit_.settings.covariance() == v1::COVARIANCE_SANDWICH;
    if (sandwich) RETURN_IF_ERROR(SumGradientMoments(1 / unit));
    if (!network_.is_root()) return absl::OkStatus();

    v1::Inference& inference = *outcome->mutable_inference();
    const Index kept_intercepts =
        fit_.keeps_intercepts ? data_.train.sites_with_rows * model_.coordinates().layout.outputs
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
  using Moments = LinearModel::Moments;
  using Verdict = Information::Verdict;

  // Returns whether this is the root, and the total has arrived. No agent waits for it.
  absl::StatusOr<bool> SendMoments(Moments kind, double weight) {
    model_.OwnMoments(kind, x_, weight, sum_.terms());
    return sum_.Sum(Purpose::kInformation, {bound_, Precision::kLong}, network_);
  }

  absl::Status WidenBound() {
    bound_ *= 0x1p8;
    return bound_ < 0x1p326 ? absl::OkStatus()
                            : Diverged("the matrices for the standard errors are not finite");
  }

  absl::Status SumGradientMoments(double weight) {
    for (bound_ = SummedMatrix::kFirstBound;;) {
      ASSIGN_OR_RETURN(const bool arrived, SendMoments(Moments::kOfGradients, weight));
      double done = arrived ? 1 : 0;
      RETURN_IF_ERROR(network_.Broadcast(Purpose::kTrialPoint, done));
      if (done != 0) return absl::OkStatus();
      RETURN_IF_ERROR(WidenBound());
    }
  }

  // Newton's steps, each with the gradient and the Hessian in one pass. The design goes with the
  // first, which is usually the last. Returns whether the standard errors hold at x.
  absl::StatusOr<bool> ReachMinimum() {
    constexpr int kMostSteps = 7;
    // What the root sends in place of a verdict if a matrix was beyond the bound.
    constexpr double kOutOfRange = -1;
    SecondOrder& smooth = *model_.second_order();
    const double curvature = model_.loss_scale().curvature > 0 ? model_.loss_scale().curvature : 1;
    const Index size = x_.size();
    // The gradient and the loss go up. The next point, the loss and the verdict come down.
    Vector message(size + 2);
    for (int steps = 0; steps < kMostSteps;) {
      message.setZero();
      ASSIGN_OR_RETURN(const double own_loss, smooth.OwnTerms(x_, network_, message.head(size)));
      message[size] = own_loss / network_.agents();
      if (steps == 0) {
        ASSIGN_OR_RETURN(const bool has_design, SendMoments(Moments::kOfFeatures, curvature));
        if (has_design)
          information_.emplace(sum_.terms(), curvature, smooth.curvature_scales(),
                               model_.coordinates().layout);
      }
      ASSIGN_OR_RETURN(const bool has_hessian, SendMoments(Moments::kOfCurvature, 1));
      RETURN_IF_ERROR(network_.SumAndDecide(
          Purpose::kGradient, message, absl::OkStatus(), [&](const absl::Status& sum) {
            message[size + 1] = !sum.ok() ? NAN
                                : has_hessian && information_
                                    ? static_cast<double>(Step(message.head(size)))
                                    : kOutOfRange;
            message.head(size) = x_;
            return absl::OkStatus();
          }));
      x_ = message.head(size);
      loss_ = message[size];
      const double verdict = message[size + 1];
      if (verdict == kOutOfRange) {
        RETURN_IF_ERROR(WidenBound());
      } else if (verdict == static_cast<double>(Verdict::kGoOn)) {
        ++steps;
      } else {
        return verdict == static_cast<double>(Verdict::kSettled);
      }
    }
    return false;
  }

  Verdict Step(const Vector& gradient) {
    // The sums are no longer those at x once it has moved.
    if (information_->ClearAliased(x_)) return Verdict::kGoOn;
    const Information::Sizes sizes = {std::max(rows_, static_cast<double>(data_.train.total_rows)),
                                      model_.loss_scale().loss, squared_};
    return information_->Step(gradient, sum_.terms(), sizes, x_);
  }

  const LinearFit& fit_;
  const SiteData& data_;
  LinearModel& model_;
  Network& network_;
  Vector& x_;
  const double rows_;
  const bool squared_;
  SummedMatrix sum_;
  double bound_ = SummedMatrix::kFirstBound;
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
