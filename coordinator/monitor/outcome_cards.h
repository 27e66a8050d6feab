#pragma once

#include <string>

#include "coordinator/report/run_view.h"

namespace dgdmax {

// What only the report shows: the model, warnings and the job.
std::string OutcomeCards(const RunView& view);

}  // namespace dgdmax
