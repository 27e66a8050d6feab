#include "solve/sweep/comparison.h"

#include <algorithm>
#include <tuple>

#include "absl/strings/str_format.h"
#include "common/csv_cell.h"
#include "common/job/keys.h"
#include "coordinator/report/html/chart.h"
#include "coordinator/report/html/html.h"

namespace dgdmax {
namespace {

using RunList = std::vector<const SweepRun*>;

// Runs that converged, by their rounds; then those that ran to the limit, by where they ended.
std::tuple<int, int64_t, double> RankOfRun(const SweepRun* run) {
  if (run->checks.empty()) return {3, 0, 0.0};
  const Progress& last = run->checks.back();
  if (run->ending == Ending::kConverged) return {0, last.round, last.stationarity};
  return {run->ending == Ending::kRoundLimit ? 1 : 2, 0, last.stationarity};
}

RunList BestOfEachFamily(const std::vector<SweepRun>& runs) {
  RunList best;
  for (const SweepRun& run : runs) {
    const auto rival = std::ranges::find_if(
        best, [&](const SweepRun* other) { return other->point.family == run.point.family; });
    if (rival == best.end()) {
      best.push_back(&run);
    } else if (RankOfRun(&run) < RankOfRun(*rival)) {
      *rival = &run;
    }
  }
  return best;
}

double LeastStationarity(const SweepRun& run) {
  return std::ranges::min(run.checks, {}, &Progress::stationarity).stationarity;
}

std::string MeasureCells(const SweepRun& run) {
  if (run.checks.empty()) return ",,,,,,,,,,";
  const Progress& last = run.checks.back();
  return absl::StrFormat("%d,%.17g,%.6g,%.6g,%.6g,%d,%d,%d,%d,%d,%.6g", last.round, last.objective,
                         last.stationarity, LeastStationarity(run), last.consensus_error,
                         last.exchanges, last.tree_passes, last.x_gradients, last.y_gradients,
                         last.peer_bytes, last.seconds);
}

// `cost` points to the member of Progress that goes along the x axis.
Curve CurveOf(const SweepRun& run, auto cost) {
  constexpr size_t kMostPoints = 300;
  // A run that blows up leaves the picture, and does not flatten the others.
  constexpr double kMostGrowth = 1e4;
  const bool ended_well = run.ending == Ending::kConverged || run.ending == Ending::kRoundLimit;
  Curve curve = {
      run.point.name + (ended_well ? "" : absl::StrCat(" (", EndingName(run.ending), ")")), {}};
  const size_t stride = run.checks.size() / kMostPoints + 1;
  for (size_t i = 0; i < run.checks.size(); ++i) {
    if (i % stride != 0 && i + 1 != run.checks.size()) continue;
    const double value = run.checks[i].stationarity;
    const bool shown = value <= kMostGrowth * std::max(1.0, run.checks[0].stationarity);
    curve.points.emplace_back(run.checks[i].*cost, shown ? value : std::nan(""));
  }
  return curve;
}

Chart PanelOf(const RunList& runs, const char* label, auto cost) {
  Chart chart = {.x_label = label, .y_label = "stationarity", .logarithmic_x = true};
  for (const SweepRun* run : runs) chart.curves.push_back(CurveOf(*run, cost));
  return chart;
}

}  // namespace

std::string SweepCsv(const std::vector<SweepRun>& runs, const std::vector<const JobKey*>& keys) {
  std::string csv = "run,";
  for (const JobKey* key : keys) absl::StrAppend(&csv, key->name(), ",");
  csv +=
      "status,best,rounds,objective,stationarity,least_stationarity,consensus_error,exchanges,"
      "tree_passes,x_gradients,y_gradients,peer_bytes,seconds,message\n";
  const RunList best = BestOfEachFamily(runs);
  for (const SweepRun& run : runs) {
    absl::StrAppend(&csv, run.point.name, ",");
    for (const JobKey* key : keys) {
      const bool shown = key->IsSet(run.point.job) || key->name() == "method";
      absl::StrAppend(&csv, shown ? key->Values(run.point.job).front() : "", ",");
    }
    absl::StrAppend(&csv, EndingName(run.ending), ",", std::ranges::count(best, &run), ",",
                    MeasureCells(run), ",", CsvCell(Printable(run.message)), "\n");
  }
  return csv;
}

std::string SweepSvg(const std::vector<SweepRun>& runs) {
  constexpr size_t kMostCurves = 8;
  RunList shown;
  for (const SweepRun& run : runs) shown.push_back(&run);
  if (shown.size() > kMostCurves) shown = BestOfEachFamily(runs);
  std::vector<Chart> panels = {PanelOf(shown, "rounds", &Progress::round),
                               PanelOf(shown, "bytes sent between agents", &Progress::peer_bytes),
                               PanelOf(shown, "seconds", &Progress::seconds)};
  panels[0].logarithmic_x = false;
  const auto sent_bytes = [](const SweepRun* run) {
    return !run->checks.empty() && run->checks.back().peer_bytes > 0;
  };
  if (std::ranges::none_of(shown, sent_bytes)) panels.erase(panels.begin() + 1);
  return RenderChartFile(panels);
}

std::string SweepSummary(const std::vector<SweepRun>& runs) {
  RunList best = BestOfEachFamily(runs);
  std::ranges::stable_sort(best, {}, RankOfRun);
  std::string text = absl::StrFormat("%-12s %8s %13s %10s %9s  %s\n", "status", "rounds",
                                     "stationarity", "sent", "seconds", "best run of its kind");
  for (const SweepRun* run : best) {
    if (run->checks.empty()) {
      absl::StrAppendFormat(&text, "%-56s  %s\n", EndingName(run->ending), run->point.name);
      continue;
    }
    const Progress& last = run->checks.back();
    absl::StrAppendFormat(&text, "%-12s %8d %13.2e %10s %9.2f  %s\n", EndingName(run->ending),
                          last.round, last.stationarity, ReadableBytes(last.peer_bytes),
                          last.seconds, run->point.name);
  }
  return text;
}

}  // namespace dgdmax
