#pragma once

#include <string>

#include "agent/study/agreement.h"
#include "proto/data.pb.h"

namespace dgdmax {

// Refuses labels that the loss cannot take, and labels that leave nothing to learn. Fills in their
// mean and deviation. `advice` ends the error for labels that may be the wrong column.
void AgreeOnNumericLabels(const DataFile& file, bool has_offsets, const std::string& advice,
                          Agreement& agreement, v1::DataSummary& summary);

}  // namespace dgdmax
