#include "agent/analyses/linear_solver.h"

#include "agent/analyses/baseline.h"
#include "agent/analyses/carried_point.h"
#include "agent/analyses/cross_validation.h"
#include "agent/analyses/fit.h"
#include "agent/analyses/fit_advice.h"
#include "agent/analyses/inference/inference.h"
#include "agent/analyses/linear_rows.h"
#include "agent/analyses/scoring/evaluation.h"
#include "agent/analyses/user_model.h"
#include "agent/methods/settings.h"
#include "common/base/figures.h"
#include "common/job/job.h"
#include "common/schema.h"

namespace dgdmax {
namespace {

// Fits a linear model to the site's rows: once, or after the fits of --folds.
class LinearSolver final : public Solver {
 public:
  LinearSolver(Plan plan, LinearRows loaded, int threads, Network& network)
      : plan_(std::move(plan)),
        linear_(*plan_.linear()),
        data_(std::move(loaded.data)),
        choice_(std::move(loaded.choice)),
        threads_(threads),
        network_(network) {}

  absl::Status SetUp() {
    if (plan_.task.data().has_folds())
      RETURN_IF_ERROR(folds_.emplace(plan_, data_, network_).CheckSizes());
    RETURN_IF_ERROR(MakeFit().status());
    if (folds_) folds_->ScaleGrid(model_->loss_scale().loss);
    *setup_.mutable_data() = data_.summary;
    WarnBeforeFit(linear_, *model_, setup_.mutable_data());
    return fit_->Describe(&setup_);
  }

  const v1::Setup& setup() const override { return setup_; }
  uint64_t data_fingerprint() const override { return data_.fingerprint; }
  uint64_t rows_hash() const override { return data_.rows_hash; }
  bool sends_matrices() const override { return choice_.sends_matrices() || linear_.infers; }

  absl::Status Start() override { return fit_->Start(); }

  // Other sites make other folds, so those begin anew.
  absl::Status StartFrom(const v1::Point& own) override {
    if (folds_) return Start();
    ASSIGN_OR_RETURN(const auto x, CarryOver(own, model_->coordinates().layout, data_, network_));
    return x ? fit_->StartAtUserPoint(*x) : Start();
  }

  v1::Point PointSoFar() const override {
    return PointOfLinearModel(fit_->UserPoint(), model_->coordinates().layout, data_,
                              network_.rank());
  }

  void VisitState(StateVisitor& visitor) override {
    VisitPlace(visitor);
    fit_->VisitState(visitor);
  }

  absl::Status Restore(StateVisitor& restorer) override {
    const int64_t before = fits_left();
    VisitPlace(restorer);
    if (fits_left() != before) RETURN_IF_ERROR(MakeFit().status());
    fit_->VisitState(restorer);
    return absl::OkStatus();
  }

  absl::Status Round(int64_t round) override {
    RETURN_IF_ERROR(fit_->Round(round - first_round_));
    return fits_left() > 0 ? LeaveFitIfDone(round + 1) : absl::OkStatus();
  }

  // Estimates from a round's sums would count every fit's gradients as on the same rows.
  absl::StatusOr<v1::Check> Check(bool exact) override {
    ASSIGN_OR_RETURN(v1::Check check, fit_->Check(exact || folds_.has_value()));
    check.set_fits_left(fits_left());
    return check;
  }

  absl::StatusOr<v1::Outcome> Finish() override {
    v1::Outcome outcome;
    v1::Model& model = *outcome.mutable_model();
    ASSIGN_OR_RETURN(Vector x, fit_->Average());
    if (linear_.infers && fits_left() == 0)
      RETURN_IF_ERROR(Infer(linear_, data_, *model_, network_, x, &outcome));
    RETURN_IF_ERROR(model_->Report(x, network_, &outcome));
    LinearModel::OwnView own = model_->OwnViewAt(x);
    RETURN_IF_ERROR(CalibrateIfAsked(own, &outcome));
    PutInUsersTerms(data_, model);
    model.set_problem(ChoiceName(linear_.settings.problem()));
    NameLargestWeights(model, outcome.mutable_evaluation());
    const ScoredRows training(data_.schema, fitted_rows(), std::move(own.scores));
    const ScoredRows test(
        data_.schema, data_.test,
        LinearScores(data_.test, ConstNumbers(model.weights()), Numbers(own.intercepts)));
    RETURN_IF_ERROR(Evaluate(training, test, data_, network_, outcome.mutable_evaluation()));
    WarnAfterFit(linear_, *model_, &outcome);
    if (folds_) folds_->Report(&outcome);
    if (sends_matrices())
      AddFigure("matrices", static_cast<double>(network_.traffic().matrices), &outcome);
    if (linear_.keeps_intercepts && training.size() > 0) {
      own_model_ = model;
      own_model_->clear_by_site();
      SetIntercepts(Numbers(own.intercepts), *own_model_);
    }
    return outcome;
  }

  std::optional<v1::Model> own_model() const override { return own_model_; }

 private:
  int64_t fits_left() const { return folds_ ? folds_->fits_left() : 0; }
  // Those of the fit in hand, without their features.
  const Dataset& fitted_rows() const { return folds_ ? fold_rows_ : data_.train; }

  void VisitPlace(StateVisitor& visitor) {
    if (!folds_) return;
    folds_->VisitState(visitor);
    visitor.Visit("fit_first_round", first_round_);
  }

  // Returns the fit that it replaces.
  absl::StatusOr<std::unique_ptr<Fit>> MakeFit() {
    const LinearFit linear = folds_ ? folds_->FitInHand() : linear_;
    if (folds_) {
      ASSIGN_OR_RETURN(fold_rows_, folds_->TrainingRows());
    }
    Dataset& rows = folds_ ? fold_rows_ : data_.train;
    LinearOptions options = {.centre = !HasFixedSteps(choice_.options),
                             .bound_smoothness = choice_.options.steps() == v1::STEPS_THEORY,
                             .threads = threads_};
    if (linear.settings.regret()) {
      ASSIGN_OR_RETURN(options.baseline, FindBaseline(linear, rows, threads_));
    }
    ASSIGN_OR_RETURN(auto model, MakeLinearModel(linear, options, TakeFeatures(rows), network_));
    LinearModel* const built = model.get();
    ASSIGN_OR_RETURN(auto fit, Fit::Make(choice_.options, plan_.task.seed(), std::move(model),
                                         rows.total_rows, network_));
    model_ = built;
    return std::exchange(fit_, std::move(fit));
  }

  absl::Status LeaveFitIfDone(int64_t round) {
    constexpr Fit::StoppingRule kForNewton = {1e-6, 1, 300};
    constexpr Fit::StoppingRule kForOthers = {1e-6, 10, kMostRoundsOfFold};
    const bool newton = choice_.options.method() == v1::METHOD_KIND_GDMAX_NEWTON;
    ASSIGN_OR_RETURN(const Fit::Verdict verdict,
                     fit_->Judge(newton ? kForNewton : kForOthers, round - first_round_));
    if (verdict == Fit::Verdict::kGoOn) return absl::OkStatus();
    RETURN_IF_ERROR(ScoreFold(verdict == Fit::Verdict::kConverged));
    first_round_ = round;
    ASSIGN_OR_RETURN(const auto earlier, MakeFit());
    return fit_->Start(earlier.get());
  }

  absl::Status ScoreFold(bool converged) {
    ASSIGN_OR_RETURN(const Vector x, fit_->Average());
    v1::Outcome outcome;
    model_->WriteCoefficients(x, *outcome.mutable_model());
    LinearModel::OwnView own = model_->OwnViewAt(x);
    RETURN_IF_ERROR(CalibrateIfAsked(own, &outcome));
    const Dataset rows = folds_->HeldOutRows();
    const Matrix scores =
        LinearScores(rows, ConstNumbers(outcome.model().weights()), Numbers(own.intercepts));
    return folds_->Record(ScoredRows(data_.schema, rows, scores), converged);
  }

  absl::Status CalibrateIfAsked(LinearModel::OwnView& own, v1::Outcome* outcome) {
    if (!linear_.settings.calibrate()) return absl::OkStatus();
    return Calibrate(data_.schema, fitted_rows(), network_, own, outcome);
  }

  const Plan plan_;
  const LinearFit& linear_;
  SiteData data_;
  const MethodChoice choice_;
  const int threads_;
  Network& network_;
  v1::Setup setup_;

  std::optional<CrossValidation> folds_;
  Dataset fold_rows_;
  // Of the fit in hand, which owns the model.
  int64_t first_round_ = 0;
  std::unique_ptr<Fit> fit_;
  LinearModel* model_ = nullptr;

  std::optional<v1::Model> own_model_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Solver>> MakeLinearSolver(const Plan& plan, const Site& site,
                                                         DataFile file, Network& network) {
  ASSIGN_OR_RETURN(LinearRows loaded, LoadLinearRows(plan, site, std::move(file), network));
  auto solver = std::make_unique<LinearSolver>(plan, std::move(loaded), site.threads, network);
  RETURN_IF_ERROR(solver->SetUp());
  return solver;
}

}  // namespace dgdmax
