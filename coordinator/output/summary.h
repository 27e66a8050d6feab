#pragma once

#include <string>

#include "coordinator/report/run_view.h"

namespace dgdmax {

// The lines that close a run which has a model.
std::string Summarize(const RunView& view);

}  // namespace dgdmax
