#pragma once

#include <cstdint>

#include "agent/runtime/switchboard.h"
#include "common/checkpoint_store.h"
#include "proto/checkpoint.pb.h"

namespace dgdmax {

// What an agent's sound checkpoints tell of a run.
struct RunRecord {
  uint64_t run_id = 0;
  // Of the newest, if there is one.
  int64_t round = -1;
  uint64_t data_fingerprint = 0;
  v1::Point point;
};

// One attempt at the run: connects, sets up or restores the solver, and follows the coordinator's
// orders. It ends only with an error, which is the switchboard's interruption if all went well.
absl::Status ServeIncarnation(const v1::CoordinatorMessage& begin, const RunRecord& run,
                              const AgentOptions& options, const CheckpointStore& store,
                              Switchboard& switchboard);

}  // namespace dgdmax
