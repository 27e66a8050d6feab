#include "coordinator/report/html/layout.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

namespace dgdmax {
namespace {

using EdgeList = std::vector<std::pair<int, int>>;

struct AgentPair {
  int first;
  int second;
  int hops;
};

struct Extent {
  Point low;
  Point size;
};

std::vector<Point> OnCircle(int agents) {
  std::vector<Point> points;
  points.reserve(agents);
  for (int i = 0; i < agents; ++i) {
    const double angle = 2 * std::numbers::pi * i / agents;
    points.push_back({-std::cos(angle), -std::sin(angle)});
  }
  return points;
}

// Rings, lines and dense graphs read best on a circle, in order of id.
bool SuitsCircle(int agents, const EdgeList& edges) {
  const bool dense = agents > 4 && 4 * std::ssize(edges) > agents * agents;
  return dense || std::all_of(edges.begin(), edges.end(), [&](const auto& edge) {
           return edge.second - edge.first == 1 || edge.second - edge.first == agents - 1;
         });
}

std::vector<AgentPair> AllPairs(int agents, const EdgeList& edges) {
  std::vector<std::vector<int>> neighbours(agents);
  for (const auto& [i, j] : edges) {
    neighbours[i].push_back(j);
    neighbours[j].push_back(i);
  }
  std::vector<AgentPair> pairs;
  for (int start = 0; start < agents; ++start) {
    std::vector<int> hops(agents, -1);
    std::vector<int> reached = {start};
    hops[start] = 0;
    for (size_t next = 0; next < reached.size(); ++next) {
      for (const int other : neighbours[reached[next]]) {
        if (hops[other] >= 0) continue;
        hops[other] = hops[reached[next]] + 1;
        reached.push_back(other);
        if (other > start) pairs.push_back({start, other, hops[other]});
      }
    }
  }
  return pairs;
}

// Stochastic descent on the stress: each pair in turn moves towards its distance in hops.
void ReduceStress(std::vector<AgentPair> pairs, std::vector<Point>* points) {
  constexpr int kSweeps = 60;
  const double first_step = std::pow(points->size(), 2);
  const double last_step = 0.01;
  std::minstd_rand generator;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    const double step = first_step * std::pow(last_step / first_step, sweep / (kSweeps - 1.0));
    std::shuffle(pairs.begin(), pairs.end(), generator);
    for (const auto& [first, second, hops] : pairs) {
      Point& a = (*points)[first];
      Point& b = (*points)[second];
      const double distance = std::max(Distance(a, b), 1e-9);
      const double share = std::min(1.0, step / (hops * hops)) * (distance - hops) / (2 * distance);
      const Point move{share * (b.x - a.x), share * (b.y - a.y)};
      a = {a.x + move.x, a.y + move.y};
      b = {b.x - move.x, b.y - move.y};
    }
  }
}

Extent ExtentOf(const std::vector<Point>& points) {
  const auto [left, right] = std::ranges::minmax(points, {}, &Point::x);
  const auto [top, bottom] = std::ranges::minmax(points, {}, &Point::y);
  return {{left.x, top.y}, {right.x - left.x, bottom.y - top.y}};
}

// Turns the drawing so that it is as low as it can be, which also sets a grid straight.
std::vector<Point> LaidFlat(const std::vector<Point>& points) {
  std::vector<Point> best = points;
  for (int half_degrees = 1; half_degrees < 360; ++half_degrees) {
    const double cosine = std::cos(half_degrees * std::numbers::pi / 360);
    const double sine = std::sin(half_degrees * std::numbers::pi / 360);
    std::vector<Point> turned = points;
    for (Point& p : turned) p = {cosine * p.x - sine * p.y, sine * p.x + cosine * p.y};
    if (ExtentOf(turned).size.y < ExtentOf(best).size.y) best = std::move(turned);
  }
  return best;
}

}  // namespace

double Distance(Point a, Point b) {
  return std::sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y));
}

std::vector<Point> LayOutGraph(int agents, const std::vector<std::pair<int, int>>& edges,
                               double width, double height, double margin) {
  std::vector<Point> points = OnCircle(agents);
  if (points.empty()) return points;
  if (!SuitsCircle(agents, edges)) {
    ReduceStress(AllPairs(agents, edges), &points);
    points = LaidFlat(points);
  }
  const auto [low, size] = ExtentOf(points);
  const double tall = (height - 2 * margin) / std::max(size.y, 2.0);
  const double wide = std::min((width - 2 * margin) / std::max(size.x, 2.0), 1.6 * tall);
  for (Point& p : points) {
    p = {width / 2 + wide * (p.x - low.x - size.x / 2),
         height / 2 + std::min(tall, wide) * (p.y - low.y - size.y / 2)};
  }
  return points;
}

}  // namespace dgdmax
