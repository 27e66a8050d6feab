#pragma once

#include "agent/design/scores.h"
#include "agent/study/site_data.h"

namespace dgdmax {

// Scores of rows that stay with their agents. Only sums and histograms are sent. All calls are
// collective.

// Of all agents' `scored` rows together, without calibration.
absl::StatusOr<v1::Scores> ScoreTogether(const ScoredRows& scored, const SiteData& data,
                                         Network& network);

// Fills in the scores on the training and the test rows. They share their passes.
absl::Status Evaluate(const ScoredRows& training, const ScoredRows& test, const SiteData& data,
                      Network& network, v1::Evaluation* evaluation);

}  // namespace dgdmax
