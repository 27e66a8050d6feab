#pragma once

#include "agent/kernels/dataset.h"
#include "agent/study/agreement.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Warns of each column of a table that alone predicts the label of nearly every row. The
// count of all rows must be on the agenda.
void WarnOfLabelLeaks(const v1::DataSummary& summary, const Dataset& rows, Agreement& agreement);

}  // namespace dgdmax
