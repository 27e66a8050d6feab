#pragma once

#include <string>
#include <vector>

#include "proto/job.pb.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// What a user should know before relying on a linear model: whether its probabilities are clearly
// off, and why it has no standard errors.
std::vector<std::string> NotesOnModel(const v1::Task& task, const v1::Outcome& outcome);

}  // namespace dgdmax
