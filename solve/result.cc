#include "solve/result.h"

#include <algorithm>

#include "common/job/job.h"
#include "common/measures.h"
#include "common/model_file.h"
#include "common/schema.h"
#include "coordinator/dropouts.h"
#include "coordinator/monitor/report.h"
#include "coordinator/output/coefficients.h"
#include "coordinator/output/data_report.h"
#include "coordinator/output/result_file.h"
#include "coordinator/output/summary.h"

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

Score ScoreOf(const v1::Scores& scores, v1::LossKind loss) {
  Score score = {scores.name(), scores.rows(), scores.accuracy(), scores.loss(),
                 scores.has_auc() ? std::optional(scores.auc()) : std::nullopt};
  for (const NamedMeasure& measure : MeasuresOf(scores, loss)) {
    if (measure.value) score.measures[measure.key] = *measure.value;
  }
  return score;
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
  const auto score = [&](const v1::Scores& scores) {
    return ScoreOf(scores, model.schema().loss());
  };
  const v1::Evaluation& evaluation = outcome.evaluation();
  if (evaluation.has_overall()) result.test = score(evaluation.overall());
  std::ranges::transform(evaluation.sites(), std::back_inserter(result.site_scores), score);
  std::ranges::transform(evaluation.groups(), std::back_inserter(result.group_scores), score);
  for (const v1::GroupResult& group : outcome.groups()) {
    result.groups.push_back({group.name(), group.rows(), group.loss(), group.weight()});
  }
  for (const v1::Coefficient& row : outcome.inference().coefficients()) {
    const auto [estimate, error, statistic, p_value, low, high] =
        FiguresOfCoefficient(row, outcome.inference());
    result.coefficients.push_back(
        {row.class_name(), row.term(), estimate, error, statistic, p_value, low, high});
  }
}

}  // namespace

const char* EndingName(Ending ending) {
  const std::optional<RunStatus> status = kStatusOfEnding[static_cast<int>(ending)];
  return status ? NameOf(*status) : "refused";
}

Progress ProgressOf(const v1::Check& check) {
  const v1::Work& work = check.work();
  return {check.round(),         check.objective(),       check.stationarity(),
          check.prox_gradient(), check.consensus_error(), check.dual_residual(),
          work.exchanges(),      work.tree_passes(),      work.peer_bytes(),
          work.x_gradients(),    work.y_gradients(),      check.seconds()};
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
  std::ranges::transform(view.checks, std::back_inserter(result.trace), ProgressOf);
  if (view.outcome && error.ok()) AddOutcome(*view.outcome, result);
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
  return solution && view->outcome->has_inference() ? dgdmax::CoefficientsCsv(*view->outcome) : "";
}

std::string Result::ReportHtml() const {
  return view && ending != Ending::kRefused ? RenderReport(*view) : "";
}

std::string Result::ResultJson() const { return view ? ResultToJson(*view) : ""; }

std::string Result::Summary() const {
  if (solution) {
    std::string losses;
    for (const std::string& sentence : DescribeDropouts(*view))
      absl::StrAppend(&losses, sentence, "\n");
    return losses + Summarize(*view);
  }
  if (ending != Ending::kDryRun) return "";
  return view->setup.has_data() ? DescribeData(view->setup.data())
                                : "The job is sound. Its problem reads no rows.\n";
}

}  // namespace dgdmax
