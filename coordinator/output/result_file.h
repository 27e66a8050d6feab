#pragma once

#include <string>

#include "coordinator/report/run_view.h"

namespace dgdmax {

// The content of result.json.
std::string ResultToJson(const RunView& view);

}  // namespace dgdmax
