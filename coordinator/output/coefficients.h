#pragma once

#include <array>
#include <optional>
#include <string>

#include "coordinator/output/text_table.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// Wald's test of a coefficient against 0, and its 95% interval.
struct WaldTest {
  double statistic;
  double p_value;
  double low;
  double high;
};

// Nothing without a standard error.
std::optional<WaldTest> TestOf(const v1::Coefficient& coefficient, const v1::Inference& inference);

// From the estimate to the interval's upper end, with NaN where there is no such number.
std::array<double, 6> FiguresOfCoefficient(const v1::Coefficient& coefficient,
                                           const v1::Inference& inference);

// The content of coefficients.csv. A cell is empty where there is no such number.
std::string CoefficientsCsv(const v1::Outcome& outcome);

// The table for people: its heads, and then a row for each coefficient.
TextRows CoefficientRows(const v1::Outcome& outcome);

// What is needed to read it.
std::string DescribeInference(const v1::Outcome& outcome, bool sandwich);

}  // namespace dgdmax
