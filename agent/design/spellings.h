#pragma once

#include <vector>

#include "agent/design/tally.h"

namespace dgdmax {

// Signs that one category is written in two ways. `all` has the rows of all sites.

// Such as F beside Female.
bool HasInitialsAndWords(const std::vector<TalliedValue>& all);

// A site's share of all rows that have one of its categories. The sites' shares add up to 1 where
// they have the same categories, and to 2 where they form two camps with none in common. It is 0
// for a site whose few rows or one category show nothing.
double ShareOfOwnCategories(const Tally& own, const std::vector<TalliedValue>& all);

// Where the shares add up to more, the sites seem to spell differently.
inline constexpr double kSharesOfCamps = 1.7;

}  // namespace dgdmax
