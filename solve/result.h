#pragma once

#include "coordinator/report/run_view.h"
#include "dgdmax/solve.h"

namespace dgdmax {

Progress ProgressOf(const v1::Check& check, const v1::StopOptions& stop);

// `error` is set if the run was refused, failed or diverged.
Result ResultOf(RunView view, const absl::Status& error);

}  // namespace dgdmax
