#pragma once

#include <string>

#include "proto/job.pb.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// The report's cards on a linear model: its coefficients, scores, calibration, groups and folds.
std::string ModelCards(const v1::Task& task, const v1::Outcome& outcome);

}  // namespace dgdmax
