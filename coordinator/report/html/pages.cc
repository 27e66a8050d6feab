#include "coordinator/report/report.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "common/job/job.h"
#include "coordinator/report/drawers.h"
#include "coordinator/report/html/agent_cards.h"
#include "coordinator/report/html/chart.h"
#include "coordinator/report/html/html.h"
#include "coordinator/report/tables/tabulate.h"

namespace dgdmax {
namespace {

std::string StatusWords(const RunView& view) {
  return absl::StrReplaceAll(NameOf(view.status), {{"_", " "}});
}

const char* StatusTone(RunStatus status) {
  if (status == RunStatus::kConverged) return "good";
  if (status == RunStatus::kRunning || status == RunStatus::kStarting) return "busy";
  return IsFailure(status) ? "bad" : "warn";
}

std::string PageHeader(const RunView& view) {
  std::string job = absl::StrCat("problem ", ChoiceName(view.job.task().problem().problem()),
                                 " · method ", ChoiceName(view.job.task().method().method()));
  if (view.job.task().method().method() == v1::METHOD_KIND_AUTO && !view.setup.method().empty()) {
    absl::StrAppend(&job, " (", view.setup.method(), ")");
  }
  if (const v1::DataSummary& data = view.setup.data(); data.rows() > 0) {
    absl::StrAppend(&job, " · ", ReadableCount(data.rows()), " rows · ",
                    ReadableCount(data.features()), " features");
  }
  const char* tone = StatusTone(view.status);
  std::string html =
      absl::StrCat("<header><h1>dgdmax</h1><span id='status' class='badge ", tone, "'>",
                   EscapeHtml(StatusWords(view)), "</span><p>", EscapeHtml(job), "</p></header>\n");
  if (!view.message.empty()) {
    absl::StrAppend(&html, "<p class='message ", tone, "'><span>", EscapeHtml(view.message),
                    "</span></p>\n");
  }
  if (!view.dropouts.empty()) {
    absl::StrAppend(&html, "<p id='losses' class='message warn'><span>",
                    EscapeHtml(absl::StrJoin(DescribeDropouts(view), " ")), "</span></p>\n");
  }
  return html;
}

std::string Tile(const char* name, const std::string& value, const std::string& detail) {
  return absl::StrCat("<div><dt>", name, "</dt><dd>", EscapeHtml(value), "<small>",
                      EscapeHtml(detail), "</small></dd></div>\n");
}

std::string Tiles(const RunView& view) {
  const v1::Check check = view.checks.empty() ? v1::Check() : view.checks.back();
  const auto measured = [&](double value, int digits) {
    return ReadableNumber(view.checks.empty() ? NAN : value, digits);
  };
  const int64_t present = std::count_if(view.agents.begin(), view.agents.end(), [](const auto& a) {
    return a.state == AgentState::kUp || a.state == AgentState::kDone;
  });
  return absl::StrCat(
      "<dl class='tiles'>",
      Tile("Round", ReadableCount(check.round()),
           "limit " + ReadableCount(view.job.task().stop().max_rounds())),
      Tile("Stationarity", measured(check.stationarity(), 3),
           "tolerance " + ReadableNumber(view.job.task().stop().tol())),
      Tile("Objective", measured(check.objective(), 7), "at the average model"),
      Tile("Agents", absl::StrCat(present, " of ", view.agents.size()),
           absl::StrCat(view.recoveries, view.recoveries == 1 ? " recovery" : " recoveries")),
      Tile("Solving time", ReadableDuration(check.seconds()),
           absl::StrCat(view.checkpoints, view.checkpoints == 1 ? " checkpoint" : " checkpoints")),
      view.total_seconds > 0 ? Tile("Whole job", ReadableDuration(view.total_seconds),
                                    ReadableCount(view.total_passes) + " passes")
                             : "",
      Tile("Sent to neighbours", ReadableBytes(check.work().peer_bytes()),
           ReadableCount(check.work().exchanges()) + " exchanges"),
      "</dl>\n");
}

Curve CurveOf(const RunView& view, const char* name, double (v1::Check::*measure)() const) {
  Curve curve{.name = name};
  for (const v1::Check& check : view.checks) {
    curve.points.emplace_back(check.round(), (check.*measure)());
  }
  return curve;
}

// A measure at rounding level, such as the dual residual at the start, would flatten the others.
void HideNegligiblePoints(Chart* chart) {
  double lowest = chart->tolerance > 0 ? chart->tolerance : 1;
  for (const auto& [round, stationarity] : chart->curves[0].points) {
    if (stationarity > 0) lowest = std::min(lowest, stationarity);
  }
  for (Curve& curve : chart->curves) {
    for (auto& [round, value] : curve.points) value = value < 1e-4 * lowest ? 0 : value;
  }
}

std::string StationarityCard(const RunView& view) {
  Chart chart{
      .x_label = "round", .y_label = "log scale", .tolerance = view.job.task().stop().tol()};
  chart.curves = {CurveOf(view, "stationarity", &v1::Check::stationarity),
                  CurveOf(view, "proximal gradient", &v1::Check::prox_gradient),
                  CurveOf(view, "consensus error", &v1::Check::consensus_error),
                  CurveOf(view, "dual residual", &v1::Check::dual_residual)};
  HideNegligiblePoints(&chart);
  // One curve would hide the other.
  const bool coincide = !view.checks.empty() && chart.curves[0].points == chart.curves[1].points;
  if (coincide) chart.curves[1] = {};
  return HtmlCard("Stationarity", RenderChart(chart),
                  coincide ? "Here the stationarity equals the proximal gradient." : "");
}

std::string ObjectiveCard(const RunView& view) {
  Chart chart{.x_label = "round", .y_label = "objective", .logarithmic = false};
  chart.curves = {CurveOf(view, "", &v1::Check::objective)};
  return HtmlCard("Objective", RenderChart(chart));
}

// All that the status page and the report share.
std::string ProgressHtml(const RunView& view) {
  return absl::StrCat(PageHeader(view), Tiles(view), StationarityCard(view), GraphCard(view),
                      ObjectiveCard(view), AgentsCard(view));
}

std::string SentencesCard(const char* title, const auto& sentences) {
  if (sentences.empty()) return "";
  std::string items;
  for (const std::string& text : sentences)
    absl::StrAppend(&items, "<li>", EscapeHtml(text), "</li>");
  return HtmlCard(title, absl::StrCat("<ul>", items, "</ul>"));
}

std::string JobCard(const v1::Job& job) {
  std::string html = "<pre>";
  for (const absl::string_view line : absl::StrSplit(JobToYaml(job), '\n', absl::SkipEmpty())) {
    absl::StrAppend(&html, EscapeHtml({line.data(), line.size()}), "\n");
  }
  return HtmlCard("Job", html + "</pre>", "Other keys have their defaults.");
}

std::string OutcomeCards(const RunView& view) {
  auto [tables, notes] = Tabulate(view);
  if (view.outcome)
    notes.insert(notes.begin(), view.outcome->warnings().begin(), view.outcome->warnings().end());
  // A wide card among the others would leave a hole beside the one before it.
  std::stable_partition(tables.begin(), tables.end(), std::mem_fn(&ResultTable::is_wide));
  std::string html;
  for (const ResultTable& table : tables) html += DrawForPage(table);
  return absl::StrCat(html, SentencesCard("About the model", notes),
                      SentencesCard("Warnings about the data", view.setup.data().warnings()),
                      JobCard(view.job));
}

}  // namespace

std::string RenderStatusPage(const RunView& view) {
  return HtmlPage("dgdmax: " + StatusWords(view), ProgressHtml(view), PageKind::kLive);
}

std::string RenderReport(const RunView& view) {
  return HtmlPage("dgdmax report: " + StatusWords(view), ProgressHtml(view) + OutcomeCards(view));
}

}  // namespace dgdmax
