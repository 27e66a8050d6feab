#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "agent/methods/method.h"

#include "agent/analyses/site.h"

#include "common/job/plan.h"
#include "proto/checkpoint.pb.h"
#include "proto/outcome.pb.h"
#include "proto/progress.pb.h"

namespace dgdmax {

// One agent's data, problem and method, joined for a task. Calls that return a status are
// collective.
class Solver {
 public:
  virtual ~Solver() = default;

  virtual const v1::Setup& setup() const = 0;
  // A hash of this agent's own data.
  virtual uint64_t data_fingerprint() const = 0;
  // A hash of only what all agents train on, and so of no column that the job leaves out.
  virtual uint64_t rows_hash() const = 0;

  // Whether its method sums matrices, which the network must then be able to mask.
  virtual bool sends_matrices() const = 0;

  // Sets up round 0. A resumed run restores the state instead.
  virtual absl::Status Start() = 0;
  // The same from the mean of the agents' points, which may stem from a job with more sites. An
  // agent's may be empty, and if all are, this is Start.
  virtual absl::Status StartFrom(const v1::Point& own) = 0;
  virtual v1::Point PointSoFar() const = 0;
  virtual void VisitState(StateVisitor& visitor) = 0;
  // Visits the state to replace it. That is collective where the state is of another fit.
  virtual absl::Status Restore(StateVisitor& restorer) {
    VisitState(restorer);
    return absl::OkStatus();
  }

  // Goes from round `round` to the next.
  virtual absl::Status Round(int64_t round) = 0;

  // The measures and the work so far, complete at the root of the tree; the caller fills in the
  // round and the time. It never changes the iterates. Unless it must be `exact`, it may be
  // provisional.
  virtual absl::StatusOr<v1::Check> Check(bool exact) = 0;

  // The average of the agents' copies as a model, which each site keeps. The rest of the outcome
  // is complete at the root.
  virtual absl::StatusOr<v1::Outcome> Finish() = 0;
  // After Finish, the site's copy of that model if it has more: an intercept that must not leave.
  virtual std::optional<v1::Model> own_model() const { return std::nullopt; }
};

// Collective: agrees on the `rows` that AdmitRows gave, and builds the task's problem and method.
absl::StatusOr<std::unique_ptr<Solver>> MakeSolver(const Plan& plan, const Site& site,
                                                   DataFile rows, Network& network);

}  // namespace dgdmax
