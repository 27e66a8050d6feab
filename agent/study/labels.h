#pragma once

#include <string>

#include "agent/kernels/dataset.h"
#include "agent/study/agreement.h"
#include "agent/tables/data_file.h"

namespace dgdmax {

// Refuses rows without a label or, if the job says so, drops them from `file`.
void DropOrRefuseUnlabelledRows(Agreement& agreement, DataFile& file);

// Fills in the classes of the schema's loss. `listed` has those that --categories gives, and
// `advice` ends the error for labels that are no classes.
void AgreeOnClasses(const DataFile& file, const std::vector<std::string>& listed,
                    const std::string& advice, Agreement& agreement);

// Refuses labels that the loss cannot take, and labels that leave nothing to learn. Fills in their
// mean and deviation. `advice` ends the error for labels that may be the wrong column.
void AgreeOnNumericLabels(const DataFile& file, const std::string& advice, Agreement& agreement);

// Warns of each column of a table that alone predicts the label of nearly every row. The count of
// all rows must be on the agenda.
void WarnOfLabelLeaks(const Dataset& rows, Agreement& agreement);

// The first row whose label's key passes the test, or the number of rows.
int64_t FirstRowWith(const DataFile& file, absl::FunctionRef<bool(const std::string& key)> test);

// An error for the label of `row`, if the file has that row.
absl::Status ErrorAtLabel(const DataFile& file, int64_t row, const std::string& cause,
                          const std::string& detail = "");

}  // namespace dgdmax
