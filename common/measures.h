#pragma once

#include <optional>
#include <string>
#include <vector>

#include "proto/data.pb.h"

namespace dgdmax {

// One number of a v1::Scores, as every output shows it.
struct NamedMeasure {
  // In result.json, and for people.
  const char* key;
  const char* title;
  std::optional<double> value;
  // Whether a table with a line for each site has room for it.
  bool in_table = true;
};

// The same list for all scores under one loss. Under softmax, sensitivity and specificity are the
// means over the classes.
std::vector<NamedMeasure> MeasuresOf(const v1::Scores& scores, v1::LossKind loss);

// With four decimals, or six digits where those would not do; "-" for NaN.
std::string MeasureText(double value);

}  // namespace dgdmax
