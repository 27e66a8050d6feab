#include "coordinator/output/coefficients.h"

#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <numbers>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/base/number_text.h"
#include "common/base/status.h"
#include "common/csv_cell.h"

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

// Empty where exp(estimate) means nothing.
std::string TitleOfRatio(v1::LossKind loss) {
  if (loss == v1::LOSS_KIND_SQUARED) return "";
  return loss == v1::LOSS_KIND_POISSON ? "rate ratio" : "odds ratio";
}

std::string FourDigits(double value) { return absl::StrFormat("%.4g", value); }

std::string IntervalText(double low, double high) {
  return FourDigits(low) + " to " + FourDigits(high);
}

}  // namespace

std::optional<WaldTest> TestOf(const v1::Coefficient& coefficient, const v1::Inference& inference) {
  constexpr double kNormalQuantile = 1.959963984540054;
  if (!coefficient.has_std_error()) return std::nullopt;
  const double statistic = coefficient.estimate() / coefficient.std_error();
  double p_value = std::erfc(std::abs(statistic) / std::numbers::sqrt2);
  double quantile = kNormalQuantile;
  if (inference.student()) {
    const StudentsT law(inference.residual_degrees());
    quantile = boost::math::quantile(law, 0.975);
    if (std::isfinite(statistic)) p_value = 2 * boost::math::cdf(law, -std::abs(statistic));
  }
  const double margin = quantile * coefficient.std_error();
  return WaldTest{statistic, p_value, coefficient.estimate() - margin,
                  coefficient.estimate() + margin};
}

std::array<double, 6> FiguresOfCoefficient(const v1::Coefficient& coefficient,
                                           const v1::Inference& inference) {
  const WaldTest test = TestOf(coefficient, inference).value_or(WaldTest{NAN, NAN, NAN, NAN});
  return {coefficient.state() == v1::Coefficient::ESTIMATED ? coefficient.estimate() : NAN,
          coefficient.has_std_error() ? coefficient.std_error() : NAN,
          test.statistic,
          test.p_value,
          test.low,
          test.high};
}

std::string CoefficientsCsv(const v1::Outcome& outcome) {
  const bool by_class = !outcome.model().schema().classes().empty();
  std::string csv = absl::StrCat(by_class ? "class," : "",
                                 "term,estimate,std_error,statistic,p_value,conf_low,conf_high\n");
  for (const v1::Coefficient& row : outcome.inference().coefficients()) {
    if (by_class) absl::StrAppend(&csv, CsvCell(row.class_name()), ",");
    csv += CsvCell(row.term());
    for (const double value : FiguresOfCoefficient(row, outcome.inference())) {
      absl::StrAppend(&csv, ",", std::isfinite(value) ? ShortestText(value) : "");
    }
    csv += '\n';
  }
  return csv;
}

TextRows CoefficientRows(const v1::Outcome& outcome) {
  const v1::Inference& inference = outcome.inference();
  const std::string ratio = TitleOfRatio(outcome.model().schema().loss());
  TextRows rows = {
      {"term", "estimate", "std. error", inference.student() ? "t" : "z", "p", "95% interval"}};
  if (!ratio.empty()) rows[0].insert(rows[0].end(), {ratio, "its interval"});
  for (const v1::Coefficient& coefficient : inference.coefficients()) {
    const std::string& of_class = coefficient.class_name();
    std::vector<std::string>& row = rows.emplace_back();
    row.push_back((of_class.empty() ? "" : of_class + ": ") + coefficient.term());
    row.push_back(coefficient.state() == v1::Coefficient::ALIASED ? "aliased"
                  : coefficient.state() == v1::Coefficient::SEPARATED
                      ? "separated"
                      : FourDigits(coefficient.estimate()));
    if (const std::optional<WaldTest> test = TestOf(coefficient, inference)) {
      row.insert(row.end(),
                 {FourDigits(coefficient.std_error()), absl::StrFormat("%.2f", test->statistic),
                  test->p_value < 1e-15 ? "<1e-15" : absl::StrFormat("%.2g", test->p_value),
                  IntervalText(test->low, test->high)});
      if (!ratio.empty() && !coefficient.is_intercept()) {
        row.insert(row.end(), {FourDigits(std::exp(coefficient.estimate())),
                               IntervalText(std::exp(test->low), std::exp(test->high))});
      }
    }
    row.resize(rows[0].size());
  }
  return rows;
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

}  // namespace dgdmax
