#pragma once

#include <string>
#include <vector>

#include "coordinator/report/run_view.h"
#include "coordinator/report/table.h"

namespace dgdmax {

// What a run has found. The summary, report.html, result.json, the CSV files and the results of C++
// and Python are all drawn from it, so a new table is added to Tabulate and nowhere else.
struct Findings {
  // In the summary's order. Those with a file are there even without rows, so that the files of an
  // earlier run can be named.
  ResultTables tables;
  // What a user should know before relying on the model.
  std::vector<std::string> notes;

  // One without rows if there is no such table.
  const ResultTable& Named(std::string_view name) const;
};

Findings Tabulate(const RunView& view);

}  // namespace dgdmax
