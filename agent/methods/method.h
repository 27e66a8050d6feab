#pragma once

#include <cmath>
#include <cstdint>
#include <memory>
#include <string>

#include "agent/problem/problem.h"
#include "proto/method_options.pb.h"

namespace dgdmax {

namespace v1 {
class Setup;
}  // namespace v1

// Saves or restores a method's state, so that a method lists its state once for both. The names
// are part of the checkpoint format.
class StateVisitor {
 public:
  virtual ~StateVisitor() = default;
  // The job fixes how many numbers there are.
  virtual void Visit(const std::string& name, Numbers values) = 0;
  virtual void Visit(const std::string& name, int64_t& value) = 0;
  // For state that an earlier release did not store.
  virtual void VisitOrZero(const std::string& name, int64_t& value) { Visit(name, value); }
  // Restoring fails unless what was visited under this name is sound.
  virtual void Require(const std::string& /*name*/, bool /*sound*/) {}
};

// One agent's side of an iteration. It sees a Problem and a Network, and no file, socket or clock.
class Method {
 public:
  virtual ~Method() = default;

  // Collective: sets up round 0 from a point that all agents share. Not called before a restore.
  virtual absl::Status Start(VectorIn x) = 0;

  // Collective: goes from round `round` to the next. Does not allocate.
  virtual absl::Status Round(int64_t round) = 0;

  // This agent's copy of x.
  virtual ConstVectorRef x() const = 0;

  // Whether x() is the same at every agent, which spares checks a pass.
  virtual bool centralized() const { return false; }

  // Whether the method iterates on a multiplier: the shift (L sqrt(m) / 2) lambda~, or a problem's
  // local multipliers. Checks then measure the paper's phi, from this y and shift.
  virtual bool has_multiplier() const { return false; }
  virtual ConstVectorRef y() const { return NoEntries(); }
  virtual ConstVectorRef shift() const { return NoEntries(); }

  // False if the method cannot tell. It is the same at every agent.
  virtual bool near_solution() const { return false; }

  // Whether the root holds the sums at x(), so that a check needs no pass.
  virtual bool keeps_sums() const { return false; }
  // At the root of such a method: returns the mean of the f_i at x(), with y maximised, and writes
  // its gradient. At the best multiplier, they are estimates of p and its gradient.
  virtual double ReadSums(bool /*at_best_multiplier*/, VectorRef /*gradient*/) const { return NAN; }

  // Adds figures that are known before round 0, such as the steps.
  virtual void Describe(v1::Setup* /*setup*/) const {}

  // Visits everything that later rounds depend on.
  virtual void VisitState(StateVisitor& visitor) = 0;
};

// What a method is made from. The problem and the network must outlive the method.
struct MethodSetting {
  const v1::MethodOptions& options;
  uint64_t seed;
  Problem& problem;
  Network& network;
};

using MethodOrError = absl::StatusOr<std::unique_ptr<Method>>;

}  // namespace dgdmax
