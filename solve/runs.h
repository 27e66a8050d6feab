#pragma once

#include "dgdmax/solve.h"
#include "proto/job.pb.h"

namespace dgdmax {

// The keys that are set.
Job KeysOf(const v1::Job& job);

}  // namespace dgdmax
