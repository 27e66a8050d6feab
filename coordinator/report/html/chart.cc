#include "coordinator/report/html/chart.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "coordinator/report/html/html.h"

namespace dgdmax {
namespace {

constexpr double kChartWidth = 560;
constexpr double kPlotLeft = 64;
constexpr double kPlotRight = 540;
constexpr double kPlotTop = 22;
constexpr double kPlotBottom = 282;
constexpr double kLegendTop = 334;
constexpr double kLegendRow = 18;
// Told apart with any common colour blindness, on a light or a dark page.
constexpr const char* kCurveColours[] = {"#2f7fe0", "#e08a00", "#12a37f", "#cc6fa8",
                                         "#d9532b", "#56b4e9", "#8a6fd6", "#8b8f3a"};

// Maps values, or their logarithms, to the picture's coordinates.
class ChartAxis {
 public:
  ChartAxis(double start, double end) : start_(start), end_(end) {}

  void Include(double value) {
    low_ = std::min(low_, value);
    high_ = std::max(high_, value);
  }

  bool empty() const { return low_ > high_; }

  // Chooses a round step, of at least `least_step`, and widens the range to multiples of it.
  void FitTicks(double least_step) {
    least_step = std::max(least_step, std::max(std::abs(low_), std::abs(high_)) * 1e-5);
    const double wanted = std::max({(high_ - low_) / 7, least_step, 1e-300});
    step_ = std::pow(10, std::floor(std::log10(wanted)));
    for (const double factor : {2.0, 2.5, 2.0}) {
      if (step_ < wanted) step_ *= factor;
    }
    first_ = std::floor(low_ / step_);
    steps_ = std::max(1, static_cast<int>(std::ceil(high_ / step_) - first_));
  }

  int ticks() const { return steps_ + 1; }
  double Tick(int i) const { return (first_ + i) * step_; }
  double Place(double value) const {
    return start_ + (end_ - start_) * (value / step_ - first_) / steps_;
  }

 private:
  double start_;
  double end_;
  double low_ = std::numeric_limits<double>::infinity();
  double high_ = -std::numeric_limits<double>::infinity();
  double step_ = 1;
  double first_ = 0;
  int steps_ = 1;
};

class ChartPainter {
 public:
  explicit ChartPainter(const Chart& chart) : chart_(chart) {
    for (const Curve& curve : chart.curves) {
      for (const auto& [x, y] : curve.points) {
        if (!Drawable(x, y)) continue;
        x_.Include(ScaledX(x));
        y_.Include(Scaled(y));
      }
    }
  }

  std::string Paint() {
    if (x_.empty()) {
      Text(kChartWidth / 2, (kPlotTop + kPlotBottom) / 2, "middle", "Nothing to plot yet");
    } else {
      if (chart_.tolerance > 0) y_.Include(Scaled(chart_.tolerance));
      x_.FitTicks(chart_.logarithmic_x ? 1 : 0);
      y_.FitTicks(chart_.logarithmic ? 1 : 0);
      Axes();
      // The first curve ends up on top.
      for (size_t i = chart_.curves.size(); i-- > 0;) Line(i);
    }
    height_ = Legend();
    return absl::StrFormat(
        "<svg class='chart' viewBox='0 0 %g %g' role='img' aria-label='%s by %s' font-size='12' "
        "fill='currentColor'>\n%s</svg>\n",
        kChartWidth, height_, EscapeHtml(chart_.y_label), EscapeHtml(chart_.x_label), svg_);
  }

  double height() const { return height_; }

 private:
  double Scaled(double y) const { return chart_.logarithmic ? std::log10(y) : y; }
  double ScaledX(double x) const { return chart_.logarithmic_x ? std::log10(x) : x; }

  // The bound keeps differences finite, and NaN fails it.
  bool Drawable(double x, double y) const {
    return std::abs(ScaledX(x)) < 1e300 && std::abs(Scaled(y)) < 1e300;
  }

  static std::string Stroke(size_t curve) {
    constexpr const char* kDashes[] = {"none", "7 4", "1 4"};
    return absl::StrFormat(
        "fill='none' stroke='%s' stroke-dasharray='%s' stroke-width='2' stroke-linecap='round' "
        "stroke-linejoin='round'",
        kCurveColours[curve % std::size(kCurveColours)],
        kDashes[curve / std::size(kCurveColours) % std::size(kDashes)]);
  }

  void Text(double x, double y, const char* anchor, const std::string& text) {
    absl::StrAppendFormat(&svg_,
                          "<text x='%.1f' y='%.1f' text-anchor='%s' opacity='.75'>%s</text>\n", x,
                          y, anchor, EscapeHtml(text));
  }

  void Rule(double y, const char* look) {
    absl::StrAppendFormat(&svg_, "<path d='M%g %.1fH%g' stroke='currentColor' %s/>\n", kPlotLeft, y,
                          kPlotRight, look);
  }

  void Axes() {
    for (int i = 0; i < y_.ticks(); ++i) {
      const double tick = y_.Tick(i);
      Rule(y_.Place(tick), i == 0 ? "opacity='.45'" : "opacity='.12'");
      Text(kPlotLeft - 7, y_.Place(tick) + 4, "end",
           ReadableNumber(chart_.logarithmic ? std::pow(10, tick) : tick, 6));
    }
    for (int i = 0; i < x_.ticks(); ++i) {
      const double tick = x_.Tick(i);
      Text(x_.Place(tick), kPlotBottom + 17, "middle",
           ReadableNumber(chart_.logarithmic_x ? std::pow(10, tick) : tick, 6));
    }
    Text((kPlotLeft + kPlotRight) / 2, kPlotBottom + 33, "middle", chart_.x_label);
    Text(kPlotLeft, kPlotTop - 10, "start", chart_.y_label);
    if (chart_.tolerance > 0) {
      const double y = y_.Place(Scaled(chart_.tolerance));
      Rule(y, "opacity='.6' stroke-dasharray='5 4'");
      Text(kPlotLeft + 5, y - 5, "start", "tolerance");
    }
  }

  void Line(size_t curve) {
    std::string path;
    std::string previous;
    for (const auto& [x, y] : chart_.curves[curve].points) {
      if (!Drawable(x, y)) {
        previous.clear();
        continue;
      }
      std::string point = absl::StrFormat("%.1f %.1f", x_.Place(ScaledX(x)), y_.Place(Scaled(y)));
      if (chart_.curves[curve].dotted) {
        absl::StrAppendFormat(&svg_, "<circle cx='%.1f' cy='%.1f' r='3.5' fill='%s'/>\n",
                              x_.Place(ScaledX(x)), y_.Place(Scaled(y)),
                              kCurveColours[curve % std::size(kCurveColours)]);
      }
      // "h0" shows a point that has no neighbour as a dot.
      if (previous.empty()) {
        absl::StrAppend(&path, "M", point, "h0");
      } else if (point != previous) {
        absl::StrAppend(&path, "L", point);
      }
      previous = std::move(point);
    }
    absl::StrAppend(&svg_, "<path class='curve' d='", path, "' ", Stroke(curve), "><title>",
                    EscapeHtml(chart_.curves[curve].name), "</title></path>\n");
  }

  // Returns the height of the whole picture.
  double Legend() {
    constexpr double kMargin = 8;
    constexpr double kLetterWidth = 6.6;
    double x = kMargin;
    double y = kLegendTop;
    for (size_t i = 0; i < chart_.curves.size(); ++i) {
      const std::string& name = chart_.curves[i].name;
      if (name.empty()) continue;
      const double width = 32 + kLetterWidth * name.size();
      if (x > kMargin && x + width > kChartWidth) {
        x = kMargin;
        y += kLegendRow;
      }
      absl::StrAppendFormat(&svg_, "<path d='M%.1f %.1fh16' %s/>", x, y - 4, Stroke(i));
      Text(x + 21, y, "start", name);
      x += width;
    }
    return x == kMargin ? y - 12 : y + 6;
  }

  const Chart& chart_;
  ChartAxis x_{kPlotLeft, kPlotRight};
  ChartAxis y_{kPlotBottom, kPlotTop};
  std::string svg_;
  double height_ = 0;
};

}  // namespace

std::string RenderChart(const Chart& chart) { return ChartPainter(chart).Paint(); }

std::string RenderChartFile(const std::vector<Chart>& charts) {
  std::string panels;
  double width = 0;
  double height = 0;
  for (const Chart& chart : charts) {
    ChartPainter painter(chart);
    const std::string svg = painter.Paint();
    absl::StrAppendFormat(&panels, "<svg x='%g' width='%g' height='%g'>%s</svg>\n", width,
                          kChartWidth, painter.height(), svg);
    width += kChartWidth;
    height = std::max(height, painter.height());
  }
  return absl::StrFormat(
      "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 %g %g' font-family='sans-serif' "
      "color='black'>\n<rect width='100%%' height='100%%' fill='white'/>\n%s</svg>\n",
      width, height, panels);
}

}  // namespace dgdmax
