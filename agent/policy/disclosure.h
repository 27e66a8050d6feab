#pragma once

#include <optional>

#include "common/base/limits.h"
#include "common/base/purposes.h"
#include "proto/job.pb.h"

namespace dgdmax {

// Whether the task can make an agent send this, given whether its data is a table if that is known.
// An agent sends nothing else.
bool MaySend(const v1::Task& task, Purpose purpose, std::optional<bool> is_table = std::nullopt);

inline bool IsMasked(const v1::Task& task, int64_t agents, Purpose purpose) {
  const Form form = FactsOf(purpose).form;
  return form == Form::kMatrix ? agents >= kFewestMaskedAgents
                               : task.secure_aggregation() && CanBeMasked(form);
}

inline const char* ReceiverOf(Purpose purpose) {
  return FactsOf(purpose).form == Form::kReport ? "coordinator" : "neighbours";
}

}  // namespace dgdmax
