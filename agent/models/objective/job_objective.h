#pragma once

#include <memory>
#include <optional>

#include "agent/problem/prox.h"
#include "dgdmax/objective.h"

namespace dgdmax {

namespace v1 {
class Task;
}

// One agent's objective as a job uses it. Its functions keep the promises of Objective: zeroed
// outputs, finite results, and exceptions turned into errors. The text of the user's own errors may
// quote data, so it stays on this machine.
struct JobObjective {
  std::unique_ptr<Objective> unchecked;
  // The objective's description, with the job's own terms and constants in place of its own.
  ObjectiveInfo info;
  std::shared_ptr<Prox> g;
  std::shared_ptr<Prox> h;
  // Known for --problem quadratic only.
  Vector solution;
  std::optional<double> optimum;

  absl::StatusOr<double> Evaluate(ConstNumbers x, ConstNumbers y, Numbers gradient_x,
                                  Numbers gradient_y) const;
  absl::Status GradientY(ConstNumbers x, ConstNumbers y, Numbers gradient_y) const;
  absl::Status Maximize(ConstNumbers x, ConstNumbers shift, Numbers y) const;
  Vector Start() const {
    return info.start.empty() ? Vector::Zero(info.x_size) : Vector(AsConstVector(info.start));
  }
};

// The factory's objective or, where there is no factory, the generated quadratic.
absl::StatusOr<JobObjective> MakeJobObjective(const v1::Task& task, const ObjectiveFactory& factory,
                                              const ObjectiveContext& context);

// Marks an error whose message is ours and fit for the coordinator, so that it passes unchanged.
absl::Status AsPublicError(absl::Status status);

}  // namespace dgdmax
