#include "agent/analyses/objective_solver.h"

#include "agent/analyses/carried_point.h"
#include "agent/analyses/fit.h"
#include "agent/analyses/memory_estimate.h"
#include "agent/analyses/remote_objective.h"
#include "agent/models/objective/objective_problem.h"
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

absl::StatusOr<JobObjective> LoadObjective(const Plan& plan, const Site& site, int id, int agents) {
  // Without one, the objective is the generated quadratic.
  ObjectiveFactory factory;
  switch (std::get<ObjectiveFit>(plan.analysis)) {
    case ObjectiveFit::kRemote:
      factory = [&site](const ObjectiveContext& caller) { return ConnectObjective(site, caller); };
      break;
    case ObjectiveFit::kCustom:
      factory = site.custom_objective;
      if (factory) break;
      return BadInput("--problem custom needs a program that is built on the library, and passes ",
                      "its objective to dgdmax::Main");
    case ObjectiveFit::kQuadratic:
      const Index size = plan.task.problem().dimension();
      RETURN_IF_ERROR(
          At("--dimension", CheckRoomForObjective(plan, site, agents, {size, size / 2})));
  }
  ASSIGN_OR_RETURN(
      JobObjective job,
      MakeJobObjective(plan.task, factory, {id, agents, plan.task.seed(), site.data.path}));
  const ProblemShape shape = {static_cast<Index>(job.info.x_size),
                              static_cast<Index>(job.info.y_size)};
  RETURN_IF_ERROR(CheckRoomForObjective(plan, site, agents, shape));
  return job;
}

absl::StatusOr<std::unique_ptr<Solver>> MakeObjectiveSolver(const Plan& plan, const Site& site,
                                                            Network& network) {
  // An objective stays that of its site when the run goes without another.
  ASSIGN_OR_RETURN(JobObjective job,
                   LoadObjective(plan, site, network.site(), network.planned_agents()));
  ASSIGN_OR_RETURN(auto model, MakeObjectiveProblem(std::move(job), network));
  ASSIGN_OR_RETURN(auto fit,
                   Fit::Make(plan.method.options, plan.task.seed(), std::move(model), 0, network));
  v1::Setup setup;
  RETURN_IF_ERROR(fit->Describe(&setup));
  return std::make_unique<ObjectiveSolver>(plan.task.problem().problem(), std::move(fit),
                                           std::move(setup), network);
}

}  // namespace dgdmax
