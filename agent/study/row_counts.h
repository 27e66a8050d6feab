#pragma once

#include "agent/kernels/dataset.h"
#include "agent/study/agreement.h"

namespace dgdmax {

// Collective: fills in the network-wide numbers of rows, and the sum of their counts if they are
// `weighted`. Where sites are told apart, it also finds how many agents of lower rank hold.
absl::Status CountRows(bool by_site, bool weighted, Network& network, Dataset& rows);

// The same for the training rows. It also fills in the summary's rows: in all, in each class, and
// at each site where those are reported.
void CountTrainingRows(const std::string& site_name, bool weighted, Agreement& agreement,
                       Dataset& rows, v1::DataSummary& summary);

}  // namespace dgdmax
