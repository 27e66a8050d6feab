#pragma once

#include <utility>
#include <vector>

namespace dgdmax {

struct Point {
  double x = 0;
  double y = 0;
};

double Distance(Point a, Point b);

// A place for each agent inside a picture, `margin` away from its sides. The same graph always
// gets the same places. Time and memory grow with the square of `agents`.
std::vector<Point> LayOutGraph(int agents, const std::vector<std::pair<int, int>>& edges,
                               double width, double height, double margin);

}  // namespace dgdmax
