#include "solve/result.h"

#include <algorithm>

#include "common/job/job.h"
#include "common/model_file.h"
#include "common/schema.h"
#include "coordinator/report/drawers.h"
#include "coordinator/report/report.h"
#include "coordinator/report/tables/tabulate.h"

namespace dgdmax {
namespace {

// In the order of Ending. A job that was refused is no run, and has no status.
constexpr std::optional<RunStatus> kStatusOfEnding[] = {
    RunStatus::kConverged, RunStatus::kRoundLimit, RunStatus::kInterrupted, RunStatus::kDryRun,
    std::nullopt,          RunStatus::kDiverged,   RunStatus::kFailed};

Ending EndingOf(const RunView& view, const absl::Status& error) {
  if (absl::IsInvalidArgument(error)) return Ending::kRefused;
  if (!error.ok()) return IsDiverged(error) ? Ending::kDiverged : Ending::kFailed;
  return static_cast<Ending>(std::ranges::find(kStatusOfEnding, view.status) - kStatusOfEnding);
}

std::string WordIn(const Cell& cell) {
  return std::holds_alternative<std::string>(cell) ? std::get<std::string>(cell) : "";
}

std::vector<Score> ScoresIn(const ResultTable& table) {
  std::vector<Score> scores;
  for (size_t row = 0; row < table.rows.size(); ++row) {
    Score& score = scores.emplace_back(
        Score{WordIn(table.At(row, "name")), std::get<int64_t>(table.At(row, "rows"))});
    for (const TableColumn& column : table.columns) {
      const double value = NumberIn(table.At(row, column.key));
      if (column.key == "rows" || std::isnan(value)) continue;
      score.measures[column.key] = value;
      if (column.key == "accuracy") score.accuracy = value;
      if (column.key == "log_loss" || column.key == "loss") score.log_loss = value;
      if (column.key == "auc") score.auc = value;
    }
  }
  return scores;
}

void AddFindings(const Findings& findings, Result& result) {
  for (const Score& score : ScoresIn(findings.Named("test"))) result.test = score;
  result.site_scores = ScoresIn(findings.Named("test_sites"));
  result.group_scores = ScoresIn(findings.Named("test_groups"));
  for (Score& group : ScoresIn(findings.Named("groups")))
    result.groups.push_back({group.name, group.rows, group.log_loss, group.measures["weight"]});
  const ResultTable& table = findings.Named("coefficients");
  for (size_t row = 0; row < table.rows.size(); ++row) {
    const auto number = [&](const char* key) { return NumberIn(table.At(row, key)); };
    result.coefficients.push_back({WordIn(table.At(row, "class")), WordIn(table.At(row, "term")),
                                   number("estimate"), number("std_error"), number("statistic"),
                                   number("p_value"), number("conf_low"), number("conf_high")});
  }
}

void AddOutcome(const v1::Outcome& outcome, Result& result) {
  const v1::Model& model = outcome.model();
  result.solution = {.weights = {model.weights().begin(), model.weights().end()},
                     .intercept = model.intercept(),
                     .feature_names = FeatureNames(model.schema()),
                     .dual = {model.dual().begin(), model.dual().end()},
                     .normalize_rows = model.schema().normalize_rows(),
                     .classes = {model.schema().classes().begin(), model.schema().classes().end()},
                     .intercepts = {model.intercepts().begin(), model.intercepts().end()}};
  for (const v1::SiteIntercepts& site : model.sites()) {
    result.solution->site_intercepts[site.name()].assign(site.intercepts().begin(),
                                                         site.intercepts().end());
  }
  result.warnings.insert(result.warnings.end(), outcome.warnings().begin(),
                         outcome.warnings().end());
}

}  // namespace

const char* EndingName(Ending ending) {
  const std::optional<RunStatus> status = kStatusOfEnding[static_cast<int>(ending)];
  return status ? NameOf(*status) : "refused";
}

Progress ProgressOf(const v1::Check& check, const v1::StopOptions& stop) {
  const v1::Work& work = check.work();
  return {check.round(),
          check.objective(),
          check.stationarity(),
          check.prox_gradient(),
          check.consensus_error(),
          check.dual_residual(),
          work.exchanges(),
          work.tree_passes(),
          work.peer_bytes(),
          work.x_gradients(),
          work.y_gradients(),
          check.seconds(),
          stop.tol(),
          stop.max_rounds()};
}

Result ResultOf(RunView view, const absl::Status& error) {
  Result result{.ending = EndingOf(view, error),
                .error = error,
                .warnings = JobWarnings(view.job),
                .total_seconds = view.total_seconds,
                .total_passes = view.total_passes};
  const auto& warnings = view.setup.data().warnings();
  result.warnings.insert(result.warnings.end(), warnings.begin(), warnings.end());
  result.warnings.insert(result.warnings.end(), view.sites_warnings.begin(),
                         view.sites_warnings.end());
  for (const v1::Check& check : view.checks)
    result.trace.push_back(ProgressOf(check, view.job.task().stop()));
  if (view.outcome && error.ok()) {
    AddOutcome(*view.outcome, result);
    AddFindings(Tabulate(view), result);
  }
  if (!error.ok() && view.message.empty()) {
    view.status = RunStatus::kFailed;
    view.message = std::string(error.message());
  }
  result.view = std::make_shared<const RunView>(std::move(view));
  return result;
}

std::string Result::ModelJson() const {
  return solution ? ModelToJson(view->outcome->model()) : "";
}

std::string Result::CoefficientsCsv() const {
  return solution ? DrawAsCsv(Tabulate(*view).Named("coefficients")) : "";
}

std::string Result::ReportHtml() const {
  return view && ending != Ending::kRefused ? RenderReport(*view) : "";
}

std::string Result::ResultJson() const { return view ? ResultToJson(*view) : ""; }

std::string Result::Summary() const {
  if (solution) return Summarize(*view);
  if (ending != Ending::kDryRun) return "";
  return view->setup.has_data() ? DescribeData(view->setup.data())
                                : "The job is sound. Its problem reads no rows.\n";
}

}  // namespace dgdmax
