#pragma once

#include <string>

#include "coordinator/run_view.h"

namespace dgdmax {

// The lines that close a run which has a model.
std::string Summarize(const RunView& view);

}  // namespace dgdmax
