#include "coordinator/report/html/agent_cards.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "coordinator/report/html/html.h"
#include "coordinator/report/html/layout.h"

namespace dgdmax {
namespace {

constexpr int kMostAgentsDrawn = 144;
constexpr size_t kMostAgentsListed = 10;
constexpr double kGraphWidth = 560;
constexpr double kGraphHeight = 300;

struct StateLook {
  const char* name;
  const char* tone;
  const char* symbol;
};

// In the order of AgentState. Shapes differ too, for readers who cannot tell the colours apart.
constexpr StateLook kStateLooks[] = {
    {"awaited", "idle", "○"}, {"up", "busy", "●"}, {"lost", "bad", "■"}, {"done", "good", "●"}};

const StateLook& LookOf(AgentState state) { return kStateLooks[static_cast<int>(state)]; }

std::string AgentMark(const AgentView& agent, Point centre, double radius) {
  const auto& [id, state, counters] = agent;
  std::string svg = absl::StrFormat("<g class='agent %s'><title>agent %d: %s</title>",
                                    LookOf(state).tone, id, LookOf(state).name);
  if (state == AgentState::kLost) {
    absl::StrAppendFormat(&svg, "<rect x='%.1f' y='%.1f' width='%.1f' height='%.1f'/>",
                          centre.x - radius, centre.y - radius, 2 * radius, 2 * radius);
  } else {
    absl::StrAppendFormat(&svg, "<circle cx='%.1f' cy='%.1f' r='%.1f'/>", centre.x, centre.y,
                          radius);
  }
  if (radius >= 8) {
    absl::StrAppendFormat(&svg, "<text x='%.1f' y='%.1f' font-size='%.1f'>%d</text>", centre.x,
                          centre.y, radius * (id < 100 ? 1 : 0.8), id);
  }
  return svg + "</g>\n";
}

// The largest radius at which marks at `points` do not touch, within what looks well.
double MarkRadius(const std::vector<Point>& points) {
  double nearest = 36;
  for (size_t i = 0; i < points.size(); ++i) {
    for (size_t j = 0; j < i; ++j) nearest = std::min(nearest, Distance(points[i], points[j]));
  }
  return std::max(0.46 * nearest, points.size() <= 40 ? 9.0 : 4.0);
}

std::string DrawGraph(const RunView& view) {
  const int agents = static_cast<int>(view.agents.size());
  const std::vector<Point> points = LayOutGraph(agents, view.edges, kGraphWidth, kGraphHeight, 20);
  std::string path;
  for (const auto& [i, j] : view.edges) {
    absl::StrAppendFormat(&path, "M%.1f %.1fL%.1f %.1f", points[i].x, points[i].y, points[j].x,
                          points[j].y);
  }
  std::string svg = absl::StrFormat("<path class='edges' stroke-width='%.2f' d='%s'/>\n",
                                    std::min(1.2, 7 / std::sqrt(view.edges.size() + 1.0)), path);
  const double radius = MarkRadius(points);
  for (int id = 0; id < agents; ++id) {
    svg += AgentMark(view.agents[id], points[id], radius);
  }
  return svg;
}

std::string DrawRows(const RunView& view) {
  const int agents = static_cast<int>(view.agents.size());
  const int columns = 10 * static_cast<int>(std::ceil(std::sqrt(2.0 * agents) / 10));
  const double pitch = kGraphWidth / columns;
  const double top = (kGraphHeight - pitch * std::ceil(1.0 * agents / columns)) / 2;
  std::string svg;
  for (int id = 0; id < agents; ++id) {
    const int row = id / columns;
    const Point centre{pitch * (id % columns + 0.5), top + pitch * (row + 0.5)};
    svg += AgentMark(view.agents[id], centre, 0.45 * pitch);
  }
  return svg;
}

std::string StateLegend(const RunView& view) {
  std::string html = "<p class='legend'>";
  for (const StateLook& look : kStateLooks) {
    const int64_t count = std::count_if(view.agents.begin(), view.agents.end(),
                                        [&](const auto& a) { return &LookOf(a.state) == &look; });
    if (count == 0) continue;
    absl::StrAppend(&html, "<span class='", look.tone, "'>", look.symbol, " ", count, " ",
                    look.name, "</span>");
  }
  return html + "</p>";
}

std::vector<AgentView> AgentsToList(std::vector<AgentView> agents) {
  if (agents.size() <= kMostAgentsListed) return agents;
  std::ranges::stable_sort(agents, std::greater(), [](const AgentView& agent) {
    return std::tuple(agent.state == AgentState::kLost, agent.state == AgentState::kAwaited,
                      agent.counters.compute_seconds());
  });
  agents.resize(kMostAgentsListed);
  return agents;
}

HtmlRow AgentRow(const AgentView& agent) {
  const v1::AgentCounters& counters = agent.counters;
  const double total = counters.compute_seconds() + counters.wait_seconds();
  const StateLook& look = LookOf(agent.state);
  return {
      absl::StrCat(agent.id),
      HtmlCell::FromMarkup(absl::StrCat("<span class='", look.tone, "'>", look.name, "</span>")),
      ReadableCount(counters.round()),
      ReadableBytes(counters.sent_bytes()),
      ReadableDuration(counters.compute_seconds()),
      ReadableDuration(counters.wait_seconds()),
      HtmlBar(total > 0 ? counters.compute_seconds() / total : 0, "busy")};
}

}  // namespace

std::string GraphCard(const RunView& view) {
  const bool drawn = view.agents.size() <= kMostAgentsDrawn;
  std::string facts =
      absl::StrCat(ReadableCount(view.edges.size()), view.edges.size() == 1 ? " link" : " links",
                   ", ρ = ", ReadableNumber(view.rho, view.rho < 0.999 ? 4 : 8), ".");
  if (!drawn) facts += " Agents are in order of id, and links are not drawn.";
  return HtmlCard("Graph",
                  absl::StrFormat("<svg id='graph' viewBox='0 0 %g %g' role='img' "
                                  "aria-label='The agents and their states'>\n%s</svg>\n%s",
                                  kGraphWidth, kGraphHeight,
                                  drawn ? DrawGraph(view) : DrawRows(view), StateLegend(view)),
                  facts);
}

std::string AgentsCard(const RunView& view) {
  std::vector<HtmlRow> rows;
  for (const AgentView& agent : AgentsToList(view.agents)) rows.push_back(AgentRow(agent));
  std::string note = "A straggler computes while the others wait.";
  if (rows.size() < view.agents.size()) {
    absl::StrAppend(&note, " These are ", rows.size(), " of ", view.agents.size(),
                    ": the absent, then the busiest.");
  }
  return HtmlCard("Agents",
                  HtmlTable({"Id", "State", "Round", "Sent", "Computing", "Waiting", "Busy"}, rows),
                  note);
}

}  // namespace dgdmax
