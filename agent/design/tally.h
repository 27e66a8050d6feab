#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "agent/tables/data_file.h"
#include "common/base/status.h"

namespace dgdmax {

// Rows for each spelling of a label or category.
using Tally = std::map<std::string, int64_t>;

Tally CountCodes(const CodedColumn& column);

// The spellings of a tally that have one key.
struct TalliedValue {
  std::string key;
  // The most common spelling.
  std::string name;
  int64_t count = 0;
  int spellings = 0;
};

// In the order of KeyLess.
std::vector<TalliedValue> JoinSpellings(const Tally& tally);

// Refuses a column that singles out rows: of its more than 10 values, those that would be known by
// name and that under three rows share cover most rows. The job has named all of a `listed` one.
absl::Status CheckCellsAreLarge(const std::string& column, const Tally& own, int min_cell,
                                bool listed);

// Takes the groups of under `min_cell` rows out of `named`, and returns them as one with the
// `other_rows`. A group's loss is reported, so if that is still too small it takes the next group
// too.
TalliedValue TakeSmallGroups(std::vector<TalliedValue>& named, int64_t other_rows, int min_cell);

}  // namespace dgdmax
