#pragma once

#include "agent/tables/csv/decimals.h"
#include "agent/tables/csv/records.h"
#include "agent/tables/data_file.h"

namespace dgdmax {

// Finds the title, the header and the rows among the records, and makes them the table of `file`.
// A record that holds most of the expected columns, or of those that `options` name, is the header.
absl::Status LayOutTable(Records records, const DecimalClues& clues, const v1::DataOptions& options,
                         const Expectations& expected, DataFile& file);

// The same where the first record is surely the header, and all are as wide as it.
absl::Status LayOutUnderHeader(Records records, const DecimalClues& clues,
                               const v1::DataOptions& options, const Expectations& expected,
                               DataFile& file);

}  // namespace dgdmax
