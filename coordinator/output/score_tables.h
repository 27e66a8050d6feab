#pragma once

#include <string>
#include <utility>

#include "coordinator/output/text_table.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// The tables that both the summary and the report show. The first row of each has its heads.

// A row for each of these scores, under the name beside it.
using NamedScores = std::vector<std::pair<std::string, const v1::Scores*>>;
TextRows ScoreRows(const NamedScores& parts, v1::LossKind loss);

// Those on all training rows and on all test rows, as far as there are any.
NamedScores WholeScores(const v1::Evaluation& evaluation);

// A classifier's predicted and observed rates on those, for each class of softmax.
TextRows CalibrationRows(const v1::Evaluation& evaluation);

// The groups in training, in this order.
TextRows GroupRows(const std::vector<v1::GroupResult>& groups, v1::LossKind loss);

// The cross-validated scores, and what each R of --choose-robustness gave.
TextRows FoldRows(const v1::CrossValidation& folds);
TextRows CandidateRows(const v1::CrossValidation& folds);

}  // namespace dgdmax
