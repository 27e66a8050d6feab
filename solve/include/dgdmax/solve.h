#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "dgdmax/objective.h"
#include "dgdmax/rows.h"

namespace dgdmax {

// What to solve, in the words of a job file.
struct Job {
  // Such as {"robustness", "10"}. A key that takes a list is repeated.
  std::vector<std::pair<std::string, std::string>> keys = {};
  // A job file. Those above override its keys, and sites its `data`.
  std::string file = {};
};

// One agent's rows.
struct SiteInput {
  RowInput data;
  RowInput test = {};
  // Set on the only input: these are all agents' rows, and are dealt like a single data file.
  bool is_pooled = false;
};

// One check: a line of trace.csv.
struct Progress {
  int64_t round = 0;
  double objective = 0;
  double stationarity = 0;
  double prox_gradient = 0;
  double consensus_error = 0;
  double dual_residual = 0;
  int64_t exchanges = 0;
  int64_t tree_passes = 0;
  int64_t peer_bytes = 0;
  int64_t x_gradients = 0;
  int64_t y_gradients = 0;
  double seconds = 0;
  // Not in trace.csv: the job's tolerance and round limit, at which the run stops.
  double tol = 0;
  int64_t max_rounds = 0;
};

// The functions are called on the caller's thread. An exception from one stops the run, and then
// leaves Solve.
struct SolveOptions {
  // Gets every check. Returning false stops the run there, with the model so far.
  std::function<bool(const Progress&)> on_progress = {};
  // The same, but also asked while agents are awaited, some 20 times a second.
  std::function<bool()> should_stop = {};
  // Makes `problem: custom` the default.
  ObjectiveFactory objective = {};
  // The dgdmax command, or a program that calls Main. With it, agents are its processes unless the
  // job says `transport: memory`. Without it, they run in this process.
  std::string program = {};
  // Whether notes and warnings go to standard error.
  bool log = false;
  // Asked some 20 times a second. Returning true ends the run between two checks, with no model.
  std::function<bool()> should_abandon = {};
};

enum class Ending { kConverged, kRoundLimit, kInterrupted, kDryRun, kRefused, kDiverged, kFailed };

// As in result.json: "converged", "round_limit" and so on.
const char* EndingName(Ending ending);

// How well the model does on the test rows of a site or a group, or on all.
struct Score {
  std::string name;
  int64_t rows = 0;
  double accuracy = 0;
  // The mean loss, whichever that is.
  double log_loss = 0;
  std::optional<double> auc;
  // Each number that it has in result.json, such as "sensitivity" and "rmse".
  std::map<std::string, double> measures = {};
};

// A group of `problem: group-dro`, in training.
struct GroupWeight {
  std::string name;
  int64_t rows = 0;
  double loss = 0;
  double weight = 0;
};

// The content of model.json.
struct Solution {
  // For a linear model, one for each feature, under softmax class after class; otherwise the whole
  // of x.
  std::vector<double> weights;
  double intercept = 0;
  // Of a linear model on tables, such as "age" and "town=Paris".
  std::vector<std::string> feature_names;
  // Where the problem is no linear model, the y that maximises at these weights.
  std::vector<double> dual;
  // Whether the weights apply to a row only after it is scaled to norm 1.
  bool normalize_rows = false;
  // Under softmax: the classes, and their intercepts in place of `intercept`.
  std::vector<std::string> classes = {};
  std::vector<double> intercepts = {};
  // Under `site_intercepts`, those of each site by name, unless the sites keep them.
  std::map<std::string, std::vector<double>> site_intercepts = {};
};

// A line of coefficients.csv, with NaN for an empty cell.
struct Coefficient {
  std::string class_name;
  std::string term;
  double estimate = 0;
  double std_error = 0;
  double statistic = 0;
  double p_value = 0;
  double conf_low = 0;
  double conf_high = 0;
};

struct RunView;

struct Result {
  Ending ending = Ending::kRefused;
  // Why the job was refused, diverged or failed.
  absl::Status error;
  // Absent after an error or a dry run, and after a stop while agents were missing.
  std::optional<Solution> solution;
  // The checks, thinned in a long run. The last is that of the solution.
  std::vector<Progress> trace;
  std::optional<Score> test;
  std::vector<Score> site_scores;
  std::vector<Score> group_scores;
  std::vector<GroupWeight> groups;
  // Empty unless the problem is glm.
  std::vector<Coefficient> coefficients;
  std::vector<std::string> warnings;
  // The time from the moment that all sites have joined to the end, and every pass along the tree
  // in that time. The trace has the solving alone.
  double total_seconds = 0;
  int64_t total_passes = 0;

  // The text of model.json and of result.json, and what `dgdmax run` prints. The first is empty
  // without a solution.
  std::string ModelJson() const;
  std::string ResultJson() const;
  std::string Summary() const;
  // The text of coefficients.csv, or nothing unless the problem is glm.
  std::string CoefficientsCsv() const;
  // The text of report.html, or nothing if the job was refused.
  std::string ReportHtml() const;

  // What those are made from.
  std::shared_ptr<const RunView> view;
};

// Runs a job with one agent for each of `sites`, all on this machine. Without sites, the job's keys
// `data` and `test` say where the rows are. It keeps files only if the job has `out`.
Result Solve(const Job& job, const std::vector<SiteInput>& sites = {},
             const SolveOptions& options = {});

// The same as the coordinator of agents that are started elsewhere, and dial `listen`.
Result Coordinate(const Job& job, const std::string& listen, const SolveOptions& options = {});

}  // namespace dgdmax
