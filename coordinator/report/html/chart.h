#pragma once

#include <string>
#include <utility>
#include <vector>

namespace dgdmax {

struct Curve {
  std::string name;
  // (x, y) in order of x. A point that the scale cannot show, such as NaN, leaves a gap.
  std::vector<std::pair<double, double>> points;
  // Whether each point gets a dot.
  bool dotted = false;
};

struct Chart {
  std::string x_label;
  std::string y_label;
  std::vector<Curve> curves;
  bool logarithmic = true;
  // Drawn as a dashed line if it is positive.
  double tolerance = 0;
  bool logarithmic_x = false;
};

// An <svg> element with axes and a legend, for use inside HTML. Names are text, not markup.
std::string RenderChart(const Chart& chart);

// An SVG file with the charts side by side.
std::string RenderChartFile(const std::vector<Chart>& charts);

}  // namespace dgdmax
