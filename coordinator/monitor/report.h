#pragma once

#include <string>

#include "coordinator/report/run_view.h"

namespace dgdmax {

// The page that the coordinator serves to anyone who can reach it: progress and the agents' states.
std::string RenderStatusPage(const RunView& view);

// report.html: the same view, with the outcome and the job.
std::string RenderReport(const RunView& view);

}  // namespace dgdmax
