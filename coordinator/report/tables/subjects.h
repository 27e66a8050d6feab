#pragma once

#include <string>
#include <utility>
#include <vector>

#include "common/base/linear_fit.h"
#include "coordinator/report/table.h"
#include "proto/outcome.pb.h"

namespace dgdmax {

// The parts of Tabulate that have a file of their own in this folder.

// The scores on all training rows and on all test rows, as far as there are any.
std::vector<std::pair<std::string, const v1::Scores*>> WholeScores(
    const v1::Evaluation& evaluation);

// Every score in full: on those rows, and on each site's and each group's test rows.
void AddScoreTables(const v1::Evaluation& evaluation, v1::LossKind loss, ResultTables& tables);

// For people: the scores on all test rows, on a few sites and groups, and on the worst of each.
ResultTable TestOverviewTable(const v1::Evaluation& evaluation, v1::LossKind loss);

// For people: a classifier's predicted and observed rates.
ResultTable CalibrationTable(const v1::Evaluation& evaluation, v1::LossKind loss);

// The cross-validated scores, and what each R of --choose-robustness gave.
void AddFoldTables(const v1::CrossValidation& folds, ResultTables& tables);

// The coefficients of glm with their tests and intervals, and what is needed to read them.
void AddInferenceTables(const LinearFit& fit, const v1::Outcome& outcome, ResultTables& tables);

// What a user should know before relying on a linear model: whether its probabilities are clearly
// off, and why it has no standard errors.
std::vector<std::string> NotesOnModel(const LinearFit& fit, const v1::Outcome& outcome);

}  // namespace dgdmax
