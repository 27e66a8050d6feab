#pragma once

#include "agent/kernels/dataset.h"
#include "agent/study/agreement.h"

namespace dgdmax {

// Collective: fills in the network-wide numbers of rows, and the sum of their counts if they are
// `weighted`. Only `by_site` does an agent learn where its rows start among all.
absl::Status CountRows(bool by_site, bool weighted, Network& network, Dataset& rows);

// The same for the training rows. It also fills in the summary's rows: in all, in each class, and
// at each site where those are reported.
void CountTrainingRows(const std::string& site_name, Agreement& agreement, Dataset& rows);

}  // namespace dgdmax
