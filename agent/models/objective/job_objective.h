#pragma once

#include <memory>
#include <optional>

#include "agent/problem/prox/prox.h"
#include "dgdmax/objective.h"

namespace dgdmax {

namespace v1 {
class Task;
}

// One agent's objective as a job uses it.
struct JobObjective {
  std::unique_ptr<Objective> objective;
  // The objective's description, with the job's own terms and constants in place of its own.
  ObjectiveInfo info;
  std::shared_ptr<Prox> g;
  std::shared_ptr<Prox> h;
  // Known for --problem quadratic only.
  Vector solution;
  std::optional<double> optimum;

  absl::StatusOr<double> Evaluate(ConstNumbers x, ConstNumbers y, Numbers gradient_x,
                                  Numbers gradient_y) const {
    return objective->Evaluate(x, y, gradient_x, gradient_y);
  }
  absl::Status GradientY(ConstNumbers x, ConstNumbers y, Numbers gradient_y) const {
    return objective->GradientY(x, y, gradient_y);
  }
  absl::Status Maximize(ConstNumbers x, ConstNumbers shift, Numbers y) const {
    return objective->Maximize(x, shift, y);
  }
  Vector Start() const {
    return info.start.empty() ? Vector::Zero(info.x_size) : Vector(AsConstVector(info.start));
  }
};

// The factory's objective or, where there is no factory, the generated quadratic.
absl::StatusOr<JobObjective> MakeJobObjective(const v1::Task& task, const ObjectiveFactory& factory,
                                              const ObjectiveContext& context);

}  // namespace dgdmax
