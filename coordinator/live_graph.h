#pragma once

#include <vector>

#include "coordinator/coordinator.h"
#include "coordinator/crew.h"
#include "proto/checkpoint.pb.h"

namespace dgdmax {

// The sites of --without.
std::vector<v1::Dropout> DropoutsAskedFor(const v1::Job& job);

// Makes the view one of the agents and edges that remain.
void ShowRemainder(const Topology& topology, const std::vector<v1::Dropout>& dropouts,
                   RunView& view);

// The graph that a run has now, the losses that led to it, and where it began again after them.
class LiveGraph {
 public:
  LiveGraph(const CoordinatorOptions& options, Crew& crew, RunBoard& board);

  const Topology& topology() const { return topology_; }
  // For the coordinator's checkpoints.
  v1::Course& course() { return course_; }

  // Goes without the sites of --without, and what an earlier life of the run has lost.
  absl::Status Start();
  // Goes without what the crew has given up, from the latest checkpoint. Returns whether there was
  // any.
  absl::StatusOr<bool> TakeDropouts();

  // Completes each agent's copy of `order` with its neighbours and the way to them, and sends it.
  absl::Status SendBegin(v1::CoordinatorMessage order);

 private:
  absl::Status Replan();
  absl::Status PlanRelay();
  void WarnOfLoopback();

  const CoordinatorOptions& options_;
  Crew& crew_;
  RunBoard& board_;
  v1::Course course_;
  Topology topology_;
  bool warned_of_loopback_ = false;
};

}  // namespace dgdmax
