#pragma once

#include "common/base/status.h"
#include "proto/control.pb.h"

namespace dgdmax {

// Adds the coordinator's release and the names of its task's keys. Messages hold only numbers, from
// which an agent of another release could not say what it lacks.
void NameKeysOfTask(v1::Begin& begin);

// Refuses a task with a key or a choice that this program does not know. Protobuf would skip it,
// and the site would serve another job than the one that was asked for.
absl::Status CheckTaskIsKnown(const v1::Begin& begin);

}  // namespace dgdmax
