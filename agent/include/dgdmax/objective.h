#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace dgdmax {

using Span = std::span<double>;
using ConstSpan = std::span<const double>;

// Only the sizes are needed. They and the terms must be the same at every agent.
struct ObjectiveInfo {
  size_t x_size = 0;
  // 0 for plain minimisation.
  size_t y_size = 0;
  // The terms g and h, such as "l1:0.1", where the job names none. Empty is zero.
  std::string prox_g = {};
  std::string prox_h = {};
  // The starting x; agents start from the mean of theirs. Empty is zero.
  std::vector<double> start = {};
  // The strong concavity in y, and the smoothness in (x, y) and in y alone.
  std::optional<double> mu = {};
  std::optional<double> lipschitz = {};
  std::optional<double> lipschitz_y = {};
  // Whether Maximize is overridden.
  bool has_maximizer = false;
};

// One agent's f_i in: min over x, max over y, of mean f_i(x, y) + g(x) - h(y).
//
// It must be smooth and strongly concave in y, and its results must depend on the arguments alone.
// Outputs arrive filled with zeros. Calls on one object never overlap.
class Objective {
 public:
  virtual ~Objective() = default;

  virtual ObjectiveInfo Describe() const = 0;

  // Returns f_i(x, y) and writes both of its gradients.
  virtual absl::StatusOr<double> Evaluate(ConstSpan x, ConstSpan y, Span gradient_x,
                                          Span gradient_y) = 0;

  // Worth overriding where the gradient in y alone is much cheaper.
  virtual absl::Status GradientY(ConstSpan x, ConstSpan y, Span gradient_y) {
    unused_gradient_.assign(x.size(), 0.0);
    return Evaluate(x, y, unused_gradient_, gradient_y).status();
  }

  // Writes the y that maximises f_i(x, y) - h(y) - <shift, y>, with the h of Describe.
  virtual absl::Status Maximize(ConstSpan /*x*/, ConstSpan /*shift*/, Span /*y*/) {
    return absl::UnimplementedError("has_maximizer is set, but Maximize is not overridden");
  }

 private:
  std::vector<double> unused_gradient_;
};

// The agent that an objective is made for.
struct ObjectiveContext {
  // From 0 to agents - 1.
  int agent = 0;
  int agents = 1;
  // The job's --seed.
  uint64_t seed = 0;
  // The agent's --data, if any.
  std::string data = {};
};

// Called once for each agent; with --transport memory, on several threads at a time.
using ObjectiveFactory =
    std::function<absl::StatusOr<std::unique_ptr<Objective>>(const ObjectiveContext&)>;

}  // namespace dgdmax
