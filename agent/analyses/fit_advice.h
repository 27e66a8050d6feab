#pragma once

#include "agent/models/linear/linear_model.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// Warnings about settings that do not suit the rows. They follow from totals, and send nothing.
void WarnBeforeFit(const LinearFit& fit, const LinearModel& model, v1::DataSummary* summary);
void WarnAfterFit(const LinearFit& fit, LinearModel& model, v1::Outcome* outcome);

}  // namespace dgdmax
