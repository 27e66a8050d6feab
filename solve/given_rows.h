#pragma once

#include <string>
#include <vector>

#include "agent/tables/data_file.h"
#include "dgdmax/solve.h"
#include "proto/job.pb.h"

namespace dgdmax {

// The rows that the caller of Solve gives, in place of the job's files.

// Makes the job one of as many agents as there are inputs, of their arrays' width, and of their
// frames' categorical columns.
absl::Status FitJobToInputs(const std::vector<SiteInput>& inputs, v1::Job& job);

// It reads rows in memory when it is asked, so the input must outlive it.
RowSource SourceOf(const RowInput& input, const std::string& unnamed);

struct AgentRows {
  RowSource data;
  RowSource test;
};

// Deals a pooled input among `agents`, or by the job's `split_by`. Others are one agent's each.
absl::StatusOr<std::vector<AgentRows>> RowsOfAgents(const std::vector<SiteInput>& inputs,
                                                    const v1::Job& job, int agents);

}  // namespace dgdmax
