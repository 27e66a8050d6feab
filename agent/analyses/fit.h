#pragma once

#include <memory>

#include "agent/methods/checker.h"
#include "agent/models/model.h"
#include "proto/method_options.pb.h"
#include "proto/progress.pb.h"

namespace dgdmax {

// One model with the method that solves it, and the checks on that. Calls that return a status are
// collective.
class Fit {
 public:
  // `options` name no `auto`. `all_rows` counts all agents' rows, and is 0 for an objective.
  static absl::StatusOr<std::unique_ptr<Fit>> Make(const v1::MethodOptions& options, uint64_t seed,
                                                   std::unique_ptr<Model> model, int64_t all_rows,
                                                   Network& network);

  Model& model() const { return *model_; }
  const Method& method() const { return *method_; }

  // Adds the method and its figures.
  absl::Status Describe(v1::Setup* setup);

  // Both count the work from here, unless it goes on from that of an `earlier` fit.
  absl::Status Start(const Fit* earlier = nullptr);
  absl::Status StartAtUserPoint(Vector x);

  // As those of Solver.
  absl::Status Round(int64_t round);
  absl::StatusOr<v1::Check> Check(bool exact);
  void VisitState(StateVisitor& visitor);

  // How the agents end a fit by themselves, so that neither --tol nor the coordinator's checks
  // change its result.
  struct StoppingRule {
    double tolerance;
    int64_t rounds_per_check;
    int64_t most_rounds;
  };
  enum class Verdict { kGoOn, kConverged, kOutOfRounds };
  absl::StatusOr<Verdict> Judge(const StoppingRule& rule, int64_t rounds);

  // This agent's copy of x in the user's coordinates, without the multipliers.
  Vector UserPoint() const;
  absl::StatusOr<Vector> Average();

 private:
  Fit(v1::MethodOptions options, uint64_t seed, std::unique_ptr<Model> model,
      std::unique_ptr<Method> method, int64_t all_rows, Network& network);

  int64_t own_rows() const;
  bool IsIdle() const;
  absl::Status StartAt(VectorIn x, const Fit* earlier);
  void IntoModel(Vector& x);
  absl::StatusOr<Vector> StartingPoint();
  absl::StatusOr<v1::Check> Measure(const Traffic& traffic, const GradientCounts& counts,
                                    bool exact);
  absl::Status WithAdvice(absl::Status status) const;

  const v1::MethodOptions options_;
  const uint64_t seed_;
  const int64_t all_rows_;
  Network& network_;
  const std::unique_ptr<Model> model_;
  const std::unique_ptr<Method> method_;
  Checker checker_;
  // The stationarity at x = 0, unless that is small.
  double stationarity_scale_ = 1;
  // Until the first round, if the method waits at zero.
  std::optional<Measures> at_zero_;
  // What this agent sent in the check of the current round.
  int64_t check_bytes_ = 0;
  int64_t check_edge_bytes_ = 0;
};

}  // namespace dgdmax
