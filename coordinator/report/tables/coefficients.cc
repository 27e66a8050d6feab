#include "coordinator/report/tables/subjects.h"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <numbers>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/base/loss_facts.h"
#include "common/base/status.h"

namespace dgdmax {
namespace {

namespace policies = boost::math::policies;

// The degrees of freedom come over the network, and a bad number must not throw.
using StudentsT = boost::math::students_t_distribution<
    double, policies::policy<policies::promote_double<false>,
                             policies::domain_error<policies::ignore_error>,
                             policies::overflow_error<policies::ignore_error>,
                             policies::evaluation_error<policies::ignore_error>,
                             policies::rounding_error<policies::ignore_error>>>;

// Wald's test of a coefficient against 0, and its 95% interval.
struct WaldTest {
  double statistic = NAN;
  double p_value = NAN;
  double low = NAN;
  double high = NAN;
};

WaldTest TestOf(const v1::Coefficient& coefficient, const v1::Inference& inference) {
  constexpr double kNormalQuantile = 1.959963984540054;
  if (!coefficient.has_std_error()) return {};
  const double statistic = coefficient.estimate() / coefficient.std_error();
  double p_value = std::erfc(std::abs(statistic) / std::numbers::sqrt2);
  double quantile = kNormalQuantile;
  if (inference.student()) {
    const StudentsT law(inference.residual_degrees());
    quantile = boost::math::quantile(law, 0.975);
    if (std::isfinite(statistic)) p_value = 2 * boost::math::cdf(law, -std::abs(statistic));
  }
  const double margin = quantile * coefficient.std_error();
  return {statistic, p_value, coefficient.estimate() - margin, coefficient.estimate() + margin};
}

std::string FourDigits(double value) { return absl::StrFormat("%.4g", value); }

std::string IntervalText(double low, double high) {
  return FourDigits(low) + " to " + FourDigits(high);
}

std::string TwoDecimals(double value) { return absl::StrFormat("%.2f", value); }

std::string PValueText(double p) { return p < 1e-15 ? "<1e-15" : absl::StrFormat("%.2g", p); }

std::string TermWithClass(const v1::Coefficient& row) {
  return row.class_name().empty() ? row.term() : row.class_name() + ": " + row.term();
}

const char* WhyNotEstimated(const v1::Coefficient& row) {
  return row.state() == v1::Coefficient::ALIASED ? "aliased" : "separated";
}

std::string DescribeInference(const v1::Outcome& outcome, bool sandwich) {
  constexpr int kMostLevels = 20;
  const v1::Inference& inference = outcome.inference();
  const v1::Model& model = outcome.model();
  std::string text = absl::StrFormat(
      "Deviance %.7g on %.10g degrees of freedom; %s standard errors.", inference.deviance(),
      inference.residual_degrees(), sandwich ? "sandwich" : "model");
  if (!model.schema().classes().empty())
    absl::StrAppend(&text, " Odds are against the class ", Quoted(model.schema().classes(0)), ".");
  if (model.by_site() && model.sites().empty()) text += " Each site keeps its own intercept.";
  const auto& levels = inference.reference_levels();
  if (levels.empty()) return text;
  return absl::StrCat(
      text, " Reference levels: ",
      Printable(absl::StrJoin(levels.begin(), levels.begin() + std::min(levels.size(), kMostLevels),
                              ", ")),
      levels.size() > kMostLevels ? ", ..." : ".");
}

// The axis fits the estimates, so that one vague interval does not shrink all others.
std::pair<double, double> AxisOfIntervals(const v1::Inference& inference) {
  double low = 0;
  double high = 0;
  for (const v1::Coefficient& row : inference.coefficients()) {
    if (row.is_intercept() || !row.has_std_error()) continue;
    const double margin = std::min(2 * row.std_error(), std::abs(row.estimate()));
    low = std::min(low, row.estimate() - margin);
    high = std::max(high, row.estimate() + margin);
  }
  return {low - (high - low) / 10, high + (high - low) / 10};
}

ResultTable CoefficientsTable(const v1::Outcome& outcome, const std::string& note) {
  ResultTable table = {
      .name = "coefficients",
      .has_file = true,
      .summary = {"Coefficients", note, 200},
      .page = {"Coefficients",
               note + " The bars are the intervals around 0, each in its feature's own units."},
      .is_wide = true};
  const v1::Inference& inference = outcome.inference();
  const v1::Schema& schema = outcome.model().schema();
  const std::string ratio = FactsOf(schema.loss()).ratio_title;
  const auto [axis_low, axis_high] = AxisOfIntervals(inference);
  for (const v1::Coefficient& row : inference.coefficients()) {
    const bool estimated = row.state() == v1::Coefficient::ESTIMATED;
    const auto [statistic, p_value, low, high] = TestOf(row, inference);
    const auto if_tested = [&](Cell cell) {
      return row.has_std_error() ? std::move(cell) : Cell();
    };
    table.NewRow();
    if (!schema.classes().empty()) table.Add({"class"}, row.class_name());
    table.Add({"term"}, row.term())
        .Add({"", "term"}, TermWithClass(row))
        .Add({"estimate"}, estimated ? row.estimate() : NAN)
        .Add({"", "estimate"}, estimated ? FourDigits(row.estimate()) : WhyNotEstimated(row))
        .Add({"std_error", "std. error", FourDigits}, if_tested(row.std_error()))
        .Add({"statistic", inference.student() ? "t" : "z", TwoDecimals}, if_tested(statistic))
        .Add({"p_value", "p", PValueText}, if_tested(p_value))
        .Add({"conf_low"}, low)
        .Add({"conf_high"}, high)
        .Add({"", "95% interval"}, if_tested(IntervalText(low, high)));
    const bool is_effect = row.has_std_error() && !row.is_intercept();
    table.pictures.push_back(
        is_effect ? HtmlInterval({row.estimate(), low, high, axis_low, axis_high}) : "");
    if (ratio.empty()) continue;
    table.Add({"", ratio}, is_effect ? FourDigits(std::exp(row.estimate())) : "")
        .Add({"", "its interval"}, is_effect ? IntervalText(std::exp(low), std::exp(high)) : "");
  }
  return table;
}

}  // namespace

void AddInferenceTables(const LinearFit& fit, const v1::Outcome& outcome, ResultTables& tables) {
  const bool sandwich = fit.settings.covariance() == v1::COVARIANCE_SANDWICH;
  tables.push_back(CoefficientsTable(outcome, DescribeInference(outcome, sandwich)));
  if (!outcome.has_inference()) return;
  const v1::Inference& inference = outcome.inference();
  tables.push_back({.member = "/inference", .shape = JsonShape::kRecord});
  tables.back()
      .NewRow()
      .Add({"deviance"}, inference.deviance())
      .Add({"residual_degrees"}, inference.residual_degrees())
      .Add({"dispersion"}, inference.dispersion());
  tables.push_back({.member = "/inference/reference_levels", .shape = JsonShape::kWords});
  for (const std::string& level : inference.reference_levels())
    tables.back().NewRow().Add({"level"}, level);
  for (const std::string why : {"aliased", "separated"}) {
    tables.push_back({.member = "/inference/" + why, .shape = JsonShape::kWords});
    for (const v1::Coefficient& row : inference.coefficients()) {
      if (row.state() != v1::Coefficient::ESTIMATED && WhyNotEstimated(row) == why)
        tables.back().NewRow().Add({"term"}, TermWithClass(row));
    }
  }
}

}  // namespace dgdmax
