#include "agent/models/linear/linear_model.h"

#include <algorithm>

#include "agent/models/linear/geometry.h"
#include "agent/models/linear/row_terms.h"
#include "proto/outcome.pb.h"

namespace dgdmax {
namespace {

// What MakeLinearModel gathers from the agents.
struct LinearParts {
  std::unique_ptr<RowLosses> losses;
  std::unique_ptr<Adversary> adversary;
  std::unique_ptr<Prox> g;
  FeatureScales scales;
  LossOrigin origin;
  // One row's and this agent's, of all agents' rows.
  double row_share = 0;
  double own_share = 0;
};

class PenalizedModel final : public LinearModel, public SecondOrder {
 public:
  PenalizedModel(const LinearFit& fit, LinearParts parts)
      : parts_(std::move(parts)),
        losses_(*parts_.losses),
        adversary_(parts_.adversary.get()),
        layout_(losses_.predictor().layout()),
        references_(LossOf(fit).references),
        predicts_numbers_(!fit.loss().has_classes()),
        reports_intercept_(!fit.settings.no_intercept()),
        by_site_(fit.settings.site_intercepts()),
        penalty_(fit.settings.alpha(), fit.settings.beta_x(), layout_.weights()),
        row_terms_(*this, *adversary_, losses_, penalty_) {
    const Adversary::Traits& traits = adversary_->traits();
    shape_ = traits.shape;
    shape_.primal += layout_.size();
    g_ = std::move(parts_.g);
    h_ = traits.h;
    constants_ = {.mu = traits.mu, .lower_bound = traits.lower_bound};
    if (traits.smoothness && parts_.scales.largest_squared_norm) {
      const auto [in_x, across] = *traits.smoothness;
      const double ones = (layout_.has_intercept ? 1 : 0) + (layout_.sites > 0 ? 1 : 0);
      const double norm = std::sqrt(*parts_.scales.largest_squared_norm + ones);
      constants_.lipschitz =
          std::max(in_x * norm * norm + penalty_.curvature(), traits.mu.value_or(0)) +
          across * norm;
    }
    ScaleForStage(0);
    coordinates_ = ChooseCoordinates(fit, layout_, parts_.scales, parts_.origin, curvature_scales_);
    coordinates_.multipliers.setConstant(shape_.multipliers, traits.multiplier);
  }

  absl::StatusOr<double> Maximize(VectorIn x, VectorIn shift, double /*delta*/, VectorRef y,
                                  VectorRef gradient_x) override {
    Count(adversary_->traits().maximizes_by_gradient);
    const double value = adversary_->Maximize(losses_, x, shift, y, gradient_x);
    return value + AddPenalty(x, gradient_x);
  }

  absl::Status Gradients(VectorIn x, VectorIn y, VectorRef gradient_x,
                         VectorRef gradient_y) override {
    Count(adversary_->traits().maximizes_by_gradient || shape_.dual > 0);
    adversary_->Gradients(losses_, x, y, gradient_x, gradient_y);
    AddPenalty(x, gradient_x);
    return absl::OkStatus();
  }

  absl::StatusOr<double> EvaluatePrimal(VectorIn x, Network& network, VectorRef gradient) override {
    Count(adversary_->traits().maximizes_by_gradient);
    ASSIGN_OR_RETURN(const double value, adversary_->EvaluatePrimal(losses_, x, network, gradient));
    return value + AddPenalty(x, gradient);
  }

  // Each stage has a tenth of the next one's R. The first is convex, since far from 0 the penalty
  // is too flat to bring weights back.
  int64_t stages() const override {
    constexpr double kEasyRobustness = 10;
    constexpr int64_t kMostStages = 12;
    const double robustness =
        adversary_->traits().robustness * (predicts_numbers_ ? loss_scale().loss : 1);
    int64_t stage = 0;
    while (stage < kMostStages && robustness * Weakening(stage) > kEasyRobustness * (1 + 1e-9))
      ++stage;
    return stage;
  }

  bool starts_far() const override { return predicts_numbers_; }

  void EaseToStage(int64_t stage) override {
    adversary_->Weaken(Weakening(stage));
    penalty_.ActAsRidge(stage > 0 && stage == stages());
  }

  FiniteSum* finite_sum() override { return &row_terms_; }
  SecondOrder* second_order() override { return this; }
  const Vector& curvature_scales() const override { return curvature_scales_; }

  Index PrepareMatrices() override {
    losses_.PrepareHessians();
    return adversary_->PrepareHessians();
  }

  absl::StatusOr<double> OwnTerms(VectorIn x, Network& network, VectorRef gradient) override {
    Count(adversary_->traits().maximizes_by_gradient);
    return adversary_->OwnTerms(losses_, x, network, gradient);
  }

  void OwnHessian(VectorIn x, MatrixRef terms) override {
    adversary_->OwnHessian(losses_, x, terms);
  }
  void CompleteHessian(MatrixRef terms) override { adversary_->CompleteHessian(terms); }

  void OwnMetric(MatrixRef terms) override {
    const Adversary::Traits& traits = adversary_->traits();
    terms.setZero();
    losses_.SecondMoments(parts_.row_share * traits.curvature, terms);
    terms.diagonal().head(layout_.weights()).array() += parts_.own_share * penalty_.curvature();
    terms.diagonal().tail(traits.shape.primal).setConstant(parts_.own_share * traits.own_curvature);
  }

  double AddPenalty(VectorIn x, VectorRef gradient) override { return penalty_.Add(x, gradient); }
  void AddPenaltyCurvature(VectorIn x, bool convex, VectorRef diagonal) const override {
    penalty_.AddCurvature(x, convex, diagonal);
  }

  absl::Status Report(VectorIn x, Network& network, v1::Outcome* outcome) override {
    WriteCoefficients(x, *outcome->mutable_model());
    return adversary_->Report(losses_, x, network, outcome);
  }

  const LossScale& loss_scale() const override { return parts_.origin.scale; }

  OwnView OwnViewAt(VectorIn x) override {
    const Index classes = references_ + layout_.outputs;
    OwnView view = {Matrix::Zero(losses_.rows(), classes), Vector::Zero(classes)};
    view.scores.rightCols(layout_.outputs) = losses_.ScoresAt(x);
    view.intercepts.tail(layout_.outputs) = losses_.Intercepts(x);
    if (reports_intercept_) return view;
    view.scores.rowwise() -= view.intercepts.transpose();
    view.intercepts.setZero();
    return view;
  }

  void WriteCoefficients(VectorIn x, v1::Model& model) override {
    model.mutable_weights()->Resize(references_ * layout_.features, 0);
    model.mutable_weights()->Add(x.data(), x.data() + layout_.weights());
    const auto add_intercepts = [&](Index site, auto& to) {
      to.Resize(references_, 0);
      for (Index k = 0; k < layout_.outputs; ++k) {
        to.Add(reports_intercept_ ? losses_.predictor().InterceptAt(site, x, k) : 0);
      }
    };
    model.set_by_site(by_site_);
    for (Index site = 0; site < layout_.sites; ++site)
      add_intercepts(site, *model.add_sites()->mutable_intercepts());
    if (by_site_) return;
    add_intercepts(0, *model.mutable_intercepts());
    if (model.intercepts_size() > 1) return;
    model.set_intercept(model.intercepts(0));
    model.clear_intercepts();
  }

  double OwnLoss(VectorIn x) override { return parts_.row_share * losses_.CountedAt(x).sum(); }

  void OwnMoments(Moments kind, VectorIn x, double weight, MatrixRef terms) override {
    losses_.PrepareHessians();
    weight *= parts_.row_share;
    if (kind == Moments::kOfFeatures) return losses_.SecondMoments(weight, terms);
    losses_.At(x);
    if (kind == Moments::kOfGradients) return losses_.GradientMoments(weight, terms);
    losses_.Hessian(Vector::Constant(losses_.rows(), weight), Vector::Zero(losses_.rows()), terms);
  }

 private:
  static double Weakening(int64_t stage) {
    double factor = 1;
    while (stage-- > 0) factor /= 10;
    return factor;
  }

  void Count(bool gradient_y) {
    ++counts_.x;
    if (gradient_y) ++counts_.y;
  }

  void ScaleForStage(int64_t stage) override {
    Adversary::Traits traits = adversary_->traits();
    if (stage > 0) {
      traits.own_curvature *= Weakening(stage);
      traits.curvature = loss_scale().CurvatureAt(traits.own_curvature);
    }
    if (traits.mu) constants_.mu = *traits.mu / Weakening(stage);
    StepScales scales =
        ChooseStepScales(layout_, parts_.scales, traits, penalty_.curvature(), g_->separable());
    metric_ = std::move(scales.metric);
    curvature_scales_ = std::move(scales.curvatures);
  }

  LinearParts parts_;
  RowLosses& losses_;
  Adversary* const adversary_;
  const LinearLayout layout_;
  const Index references_;
  const bool predicts_numbers_;
  const bool reports_intercept_;
  const bool by_site_;
  NonconvexPenalty penalty_;
  RowTerms row_terms_;
  Vector curvature_scales_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Prox>> MakeTermOnWeights(const v1::ProblemOptions& problem,
                                                        Index weights) {
  if (problem.has_prox_g()) return MakeProx(problem.prox_g(), weights, "--prox-g");
  return ElasticNetTerm(problem.l1(), 0, weights);
}

absl::StatusOr<std::unique_ptr<LinearModel>> MakeLinearModel(const LinearFit& fit,
                                                             const LinearOptions& options,
                                                             Dataset rows, Network& network) {
  const v1::ProblemOptions& problem = fit.settings;
  const Loss& loss = LossOf(fit);
  // The gap between the classes needs an intercept in x even under --no-intercept.
  const bool any_intercept = !problem.no_intercept() || fit.ranks();
  const LinearLayout layout = {.features = rows.features,
                               .outputs = OutputsOf(fit, rows),
                               .sites = fit.shares_site_intercepts() ? network.agents() : 0,
                               .has_intercept = any_intercept && !fit.keeps_intercepts};
  LinearParts parts = {.origin = {.scale = loss.at_zero}, .row_share = 1 / rows.TotalCount()};
  parts.own_share = static_cast<double>(rows.rows()) * (1 / static_cast<double>(rows.total_rows));
  ASSIGN_OR_RETURN(parts.g, MakeTermOnWeights(problem, layout.weights()));
  ASSIGN_OR_RETURN(parts.scales, MeasureFeatures(rows, options.centre && any_intercept,
                                                 options.bound_smoothness, network));
  auto predictor = std::make_unique<Predictor>(std::move(static_cast<Rows&>(rows)), layout,
                                               network.rank(), parts.scales.centre,
                                               AsConstVector(rows.offsets), options.threads);
  parts.losses =
      std::make_unique<RowLosses>(loss, std::move(predictor), AsConstVector(rows.targets),
                                  AsConstVector(rows.counts), fit.keeps_intercepts);
  if (loss.link != nullptr || rows.classes > 0 || fit.has_offsets || fit.keeps_intercepts) {
    ASSIGN_OR_RETURN(parts.origin, MeasureOrigin(loss, rows, *parts.losses, network));
  }
  ASSIGN_OR_RETURN(
      parts.adversary,
      MakeAdversary(fit, {problem, loss, parts.origin.scale, rows, fit.shares_row_weights,
                          fit.groups_lie_within_sites, options.baseline, network}));
  return std::make_unique<PenalizedModel>(fit, std::move(parts));
}

}  // namespace dgdmax
