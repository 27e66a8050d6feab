#pragma once

#include <string>

#include "coordinator/report/run_view.h"

namespace dgdmax {

// The lines that close a run which has a model.
std::string Summarize(const RunView& view);

// The content of result.json.
std::string ResultToJson(const RunView& view);

// The page that the coordinator serves to anyone who can reach it: progress and the agents' states.
std::string RenderStatusPage(const RunView& view);

// report.html: the same view, with the outcome and the job.
std::string RenderReport(const RunView& view);

// What a dry run prints.
std::string DescribeData(const v1::DataSummary& summary);

// The same in one line, for the log.
std::string DescribeDataBriefly(const v1::DataSummary& summary);

}  // namespace dgdmax
