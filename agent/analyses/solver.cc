#include "agent/analyses/solver.h"

#include "agent/analyses/carried_point.h"
#include "agent/analyses/fit.h"
#include "agent/analyses/linear_solver.h"
#include "agent/analyses/load_model.h"
#include "common/job/job.h"

namespace dgdmax {
namespace {

class ObjectiveSolver final : public Solver {
 public:
  ObjectiveSolver(v1::ProblemKind problem, std::unique_ptr<Fit> fit, v1::Setup setup,
                  Network& network)
      : problem_(problem), fit_(std::move(fit)), setup_(std::move(setup)), network_(network) {}

  const v1::Setup& setup() const override { return setup_; }
  uint64_t data_fingerprint() const override { return 0; }
  uint64_t rows_hash() const override { return 0; }
  bool sends_matrices() const override { return false; }

  absl::Status Start() override { return fit_->Start(); }

  absl::Status StartFrom(const v1::Point& own) override {
    const Vector values = AsConstVector(ConstNumbers(own.values()));
    const Index size = fit_->model().shape().primal;
    ASSIGN_OR_RETURN(const auto x,
                     MeanOfPoints(values.size() == size ? values : Vector(), size, network_));
    return x ? fit_->StartAtUserPoint(*x) : Start();
  }

  v1::Point PointSoFar() const override {
    const Vector x = fit_->UserPoint();
    v1::Point point;
    point.mutable_values()->Add(x.data(), x.data() + x.size());
    return point;
  }

  void VisitState(StateVisitor& visitor) override { fit_->VisitState(visitor); }
  absl::Status Round(int64_t round) override { return fit_->Round(round); }
  absl::StatusOr<v1::Check> Check(bool exact) override { return fit_->Check(exact); }

  absl::StatusOr<v1::Outcome> Finish() override {
    v1::Outcome outcome;
    ASSIGN_OR_RETURN(const Vector x, fit_->Average());
    RETURN_IF_ERROR(fit_->model().Report(x, network_, &outcome));
    outcome.mutable_model()->set_problem(ChoiceName(problem_));
    return outcome;
  }

 private:
  const v1::ProblemKind problem_;
  const std::unique_ptr<Fit> fit_;
  const v1::Setup setup_;
  Network& network_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Solver>> MakeSolver(const v1::Task& task, const Site& site,
                                                   DataFile rows, Network& network) {
  if (ReadsRows(task)) return MakeLinearSolver(task, site, std::move(rows), network);
  ASSIGN_OR_RETURN(auto model, LoadObjectiveModel(task, site, network));
  ASSIGN_OR_RETURN(const MethodChoice choice, ChooseMethod(task.method(), {}));
  ASSIGN_OR_RETURN(auto fit, Fit::Make(choice.options, task.seed(), std::move(model), 0, network));
  v1::Setup setup;
  RETURN_IF_ERROR(fit->Describe(&setup));
  return std::make_unique<ObjectiveSolver>(task.problem().problem(), std::move(fit),
                                           std::move(setup), network);
}

}  // namespace dgdmax
