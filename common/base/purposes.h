#pragma once

#include <iterator>

namespace dgdmax {

// Why something leaves a site. Every call on a Network names one, and a message's tag holds a
// digest of those that it carries.
enum class Purpose {
  kMaskKeys,
  // Agreeing on the data.
  kReadiness,
  kErrorOrder,
  kFormat,
  kFirstHeader,
  kColumnNames,
  kColumnOrder,
  kColumnCopies,
  kIgnoredColumns,
  kLastColumn,
  kHasRows,
  kMissingMatches,
  kUnlabelledRows,
  kLabelCounts,
  kListedLabels,
  kLabelGrades,
  kLabelNames,
  kLargestIndex,
  kValueCount,
  kColumnSurvey,
  kDecimalMark,
  kMissingCodes,
  kWordCounts,
  kWordSketch,
  kCategoryNames,
  kGroupNames,
  kNameCounts,
  kCategoryShares,
  kWeightedMeans,
  kSiteNames,
  kSiteRows,
  kRowCounts,
  kClassRows,
  kTestRows,
  kFoldRows,
  kLabelMoments,
  kLabelLeaks,
  kMisplacedRows,
  kWarnings,
  // Setting up the problem.
  kColumnMoments,
  kLargestRow,
  kGroupRows,
  kObjectiveShape,
  kObjectiveStart,
  kObjectiveConstants,
  kRowsHash,
  // Solving.
  kIterates,
  kAverage,
  kTrialPoint,
  kGradient,
  kDualGradient,
  kRowWeights,
  kGroupLosses,
  kCurvature,
  kSearchProducts,
  kHessian,
  kSecondMoments,
  kMetric,
  kMeasures,
  // Scoring.
  kScoreSpread,
  kScores,
  kGroupScores,
  kSiteScores,
  kCalibration,
  kFoldScores,
  kWorstLoss,
  kInformation,
  // To the coordinator.
  kPresence,
  kSummary,
  kChecks,
  kOutcome,
  kErrors,
};

// How it travels: to each neighbour as it is; up the tree, combined on the way in one of four
// manners; from the root to all; or to the coordinator.
enum class Form { kExchange, kSum, kMatrix, kMax, kMerge, kBroadcast, kReport };

// Whether --secure-aggregation hides an agent's part. Among enough agents, a matrix is hidden even
// without it.
constexpr bool CanBeMasked(Form form) {
  return form == Form::kSum || form == Form::kMatrix || form == Form::kMax;
}

struct PurposeFacts {
  Purpose purpose;
  Form form;
  const char* name;
  // What one agent puts in.
  const char* carries;
};

// The one list of all that leaves a site. The audit log, `dgdmax disclose` and the table of
// docs/security.md follow from it.
inline constexpr PurposeFacts kPurposes[] = {
    // clang-format off
    {Purpose::kMaskKeys, Form::kMerge, "mask-keys", "A public key for this attempt at the run, with its certificate, its signature, and whether its policy allows dropouts"},
    {Purpose::kReadiness, Form::kSum, "readiness", "Whether it has met an error"},
    {Purpose::kErrorOrder, Form::kMax, "error-order", "After an error, how early its own came"},
    {Purpose::kFormat, Form::kSum, "format", "Whether its data is a table or LIBSVM, and whether it is the first agent"},
    {Purpose::kFirstHeader, Form::kMax, "first-header", "Whether it has columns, and whether it has a header"},
    {Purpose::kColumnNames, Form::kMerge, "column-names", "From the first agent with a header, the names of its columns, or those that --columns needs"},
    {Purpose::kColumnOrder, Form::kSum, "column-order", "How many of its columns are in another order"},
    {Purpose::kColumnCopies, Form::kSum, "column-copies", "Which of its columns differ from another of the same name"},
    {Purpose::kIgnoredColumns, Form::kSum, "ignored-columns", "Which columns of --ignore it has, of those that the first agent lacks"},
    {Purpose::kLastColumn, Form::kSum, "last-column", "How full its last column is, if that has no name and would be the label"},
    {Purpose::kHasRows, Form::kSum, "has-rows", "Whether it has rows to train on"},
    {Purpose::kMissingMatches, Form::kSum, "missing-matches", "Which values of --missing match --min-cell of its cells"},
    {Purpose::kUnlabelledRows, Form::kSum, "unlabelled-rows", "How many of its rows --drop-unlabelled leaves out"},
    {Purpose::kLabelCounts, Form::kSum, "label-counts", "How many more of its labels are numbers than words, and whether it has a word that the job does not list"},
    {Purpose::kListedLabels, Form::kSum, "listed-labels", "Whether it has a label that --positive or --negative gives with a comma in it"},
    {Purpose::kLabelGrades, Form::kSum, "label-grades", "Whether it has more than two different labels, if those of all agents look like grades"},
    {Purpose::kLabelNames, Form::kMerge, "label-names", "Its labels that --min-cell rows have"},
    {Purpose::kLargestIndex, Form::kMax, "largest-index", "Its largest LIBSVM index, and whether it has an index 0"},
    {Purpose::kValueCount, Form::kSum, "value-count", "Its number of LIBSVM values"},
    {Purpose::kColumnSurvey, Form::kSum, "column-survey", "For each column, its sum, and its counts of numbers, words, dates, amounts, identifiers and missing cells"},
    {Purpose::kDecimalMark, Form::kSum, "decimal-mark", "Whether its numbers have a decimal point or a comma"},
    {Purpose::kMissingCodes, Form::kSum, "missing-codes", "For each column of numbers, the digits of a far-out code for a missing value, and whether it has ordinary numbers near such a code"},
    {Purpose::kWordCounts, Form::kSum, "word-counts", "For each column of text, its numbers of words, of different words, and of words that occur once"},
    {Purpose::kWordSketch, Form::kMerge, "word-sketch", "For each column of text, a bitmap of its words' hashes"},
    {Purpose::kCategoryNames, Form::kMerge, "category-names", "Its categories that --min-cell rows have"},
    {Purpose::kGroupNames, Form::kMerge, "group-names", "Its values of --group or --group-by that --min-cell rows have"},
    {Purpose::kNameCounts, Form::kSum, "name-counts", "Its rows for each label, category and group that has a name, and for all others together"},
    {Purpose::kCategoryShares, Form::kSum, "category-shares", "For each column of categories, its share of all rows that have one of its own"},
    {Purpose::kWeightedMeans, Form::kSum, "weighted-means", "For each column of numbers, their weighted sum and the sum of their row weights"},
    {Purpose::kSiteNames, Form::kMerge, "site-names", "The name of its file, or its value of --split-by"},
    {Purpose::kSiteRows, Form::kSum, "site-rows", "Its number of rows, in a slot of its own"},
    {Purpose::kRowCounts, Form::kSum, "row-counts", "Its number of rows, and the sum of their weights"},
    {Purpose::kClassRows, Form::kSum, "class-rows", "Its rows in each class"},
    {Purpose::kTestRows, Form::kSum, "test-rows", "Its number of test rows"},
    {Purpose::kFoldRows, Form::kSum, "fold-rows", "Its rows in each fold"},
    {Purpose::kLabelMoments, Form::kSum, "label-moments", "The sums and spreads of its labels, offsets and losses at the start, and whether a count is no whole number"},
    {Purpose::kLabelLeaks, Form::kSum, "label-leaks", "Each feature's sum and sum of squares in each class, or with its sum of products with the label"},
    {Purpose::kMisplacedRows, Form::kSum, "misplaced-rows", "For a feature whose classes lie apart, how many rows it alone would misplace"},
    {Purpose::kWarnings, Form::kMerge, "warnings", "Warnings, which name files and columns but no cell"},
    {Purpose::kColumnMoments, Form::kSum, "column-moments", "Each feature's sum, and its sum of squares"},
    {Purpose::kLargestRow, Form::kMax, "largest-row", "The largest norm of a row, for --steps theory"},
    {Purpose::kGroupRows, Form::kSum, "group-rows", "Its rows and their weight in each group, or its number of groups and its baseline"},
    {Purpose::kObjectiveShape, Form::kMerge, "objective-shape", "From the root, its objective's sizes and terms"},
    {Purpose::kObjectiveStart, Form::kSum, "objective-start", "Its objective's starting point"},
    {Purpose::kObjectiveConstants, Form::kMax, "objective-constants", "Its objective's concavity and smoothness"},
    {Purpose::kRowsHash, Form::kSum, "rows-hash", "The sum of 24-bit hashes of its rows' features and labels, by which a resumed run knows them"},
    {Purpose::kIterates, Form::kExchange, "iterates", "Its copies of x and y, and its tracked gradient"},
    {Purpose::kAverage, Form::kSum, "average", "Its copy of x or of y, and its multiplier"},
    {Purpose::kTrialPoint, Form::kBroadcast, "trial-point", "From the root, the next point or the mean gradient there, the size of the summed Hessian, and whether a fit is done"},
    {Purpose::kGradient, Form::kSum, "gradient", "Its value and its gradient in x"},
    {Purpose::kDualGradient, Form::kSum, "dual-gradient", "Its gradient in y, which for DRLR's shared dual is each row's loss"},
    {Purpose::kRowWeights, Form::kSum, "row-weights", "The sums of its losses and of their weights, and the gradient under them"},
    {Purpose::kGroupLosses, Form::kSum, "group-losses", "The sum of its losses and baselines in each group, or of its scores in each class"},
    {Purpose::kCurvature, Form::kMax, "curvature", "Its largest curvature"},
    {Purpose::kSearchProducts, Form::kSum, "search-products", "Inner products of its multiplier's steps"},
    {Purpose::kHessian, Form::kMatrix, "hessian", "A weighted sum of its rows' products for each pair of features, and its gradient in each named group"},
    {Purpose::kSecondMoments, Form::kMatrix, "second-moments", "The sum of its rows' products for each pair of features"},
    {Purpose::kMetric, Form::kBroadcast, "metric", "From the root, a factor of the summed second moments"},
    {Purpose::kMeasures, Form::kSum, "measures", "Its distance from the average, its gradient there, and its counts of work"},
    {Purpose::kScoreSpread, Form::kSum, "score-spread", "The sum and the spread of its training and test rows' scores"},
    {Purpose::kScores, Form::kSum, "scores", "Its training and test rows' count, loss, errors, and predicted and observed labels, and a histogram of their scores"},
    {Purpose::kGroupScores, Form::kSum, "group-scores", "Its test rows in each group, then the same as above for the groups that get a line"},
    {Purpose::kSiteScores, Form::kSum, "site-scores", "Its number of test rows, then its test scores if it gets a line, in slots of its own"},
    {Purpose::kCalibration, Form::kSum, "calibration", "The value, gradient and Hessian of its loss in the scores' slope and intercept, and its predicted and observed labels in up to ten bins"},
    {Purpose::kFoldScores, Form::kSum, "fold-scores", "Its held-out rows' count and loss in each group"},
    {Purpose::kWorstLoss, Form::kMax, "worst-loss", "Where it keeps its groups, their largest held-out loss at each robustness"},
    {Purpose::kInformation, Form::kMatrix, "information", "The sum of its rows' products for each pair of features: plain, weighted by curvature and, for the sandwich, by squared residuals"},
    {Purpose::kPresence, Form::kReport, "presence", "Its id, address and version, whether its policy allows dropouts, its checkpoints' rounds, and its round, passes, bytes sent and time spent"},
    {Purpose::kSummary, Form::kReport, "summary", "From the root, the agreed schema with its totals of rows, means, missing cells and hashes"},
    {Purpose::kChecks, Form::kReport, "checks", "From the root, the objective, the stationarity and the total work at each check"},
    {Purpose::kOutcome, Form::kReport, "outcome", "From the root, the model, the scores, the groups' losses and the standard errors"},
    {Purpose::kErrors, Form::kReport, "errors", "After an error, its file, line, column and cause, but no cell"},
    // clang-format on
};

constexpr const PurposeFacts& FactsOf(Purpose purpose) {
  return kPurposes[static_cast<int>(purpose)];
}

}  // namespace dgdmax
