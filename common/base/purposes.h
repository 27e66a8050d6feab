#pragma once

#include <iterator>

namespace dgdmax {

// The one list of all that leaves a site: each purpose, its Form, its name, and what one agent puts
// in. The enum, the audit log, `dgdmax disclose` and the table of docs/security.md follow from it.
// clang-format off
#define DGDMAX_PURPOSES(ROW) \
  ROW(kMaskKeys, kMerge, "mask-keys", "A public key for this attempt at the run, with its certificate, its signature, and whether its policy allows dropouts") \
  /* Agreeing on the data. */ \
  ROW(kReadiness, kSum, "readiness", "Whether it has met an error") \
  ROW(kErrorOrder, kMax, "error-order", "After an error, how early its own came") \
  ROW(kFormat, kSum, "format", "Whether its data is a table or LIBSVM, and whether it is the first agent") \
  ROW(kFirstHeader, kMax, "first-header", "Whether it has columns, and whether it has a header") \
  ROW(kColumnNames, kMerge, "column-names", "From the first agent with a header, the names of its columns, or those that --columns needs") \
  ROW(kColumnOrder, kSum, "column-order", "How many of its columns are in another order") \
  ROW(kColumnCopies, kSum, "column-copies", "Which of its columns differ from another of the same name") \
  ROW(kIgnoredColumns, kSum, "ignored-columns", "Which columns of --ignore it has, of those that the first agent lacks") \
  ROW(kLastColumn, kSum, "last-column", "How full its last column is, if that has no name and would be the label") \
  ROW(kHasRows, kSum, "has-rows", "Whether it has rows to train on") \
  ROW(kMissingMatches, kSum, "missing-matches", "Which values of --missing match --min-cell of its cells") \
  ROW(kUnlabelledRows, kSum, "unlabelled-rows", "How many of its rows --drop-unlabelled leaves out") \
  ROW(kLabelCounts, kSum, "label-counts", "How many more of its labels are numbers than words, and whether it has a word that the job does not list") \
  ROW(kListedLabels, kSum, "listed-labels", "Whether it has a label that --positive or --negative gives with a comma in it") \
  ROW(kLabelGrades, kSum, "label-grades", "Whether it has more than two different labels, if those of all agents look like grades") \
  ROW(kLabelNames, kMerge, "label-names", "Its labels that --min-cell rows have") \
  ROW(kLargestIndex, kMax, "largest-index", "Its largest LIBSVM index, and whether it has an index 0") \
  ROW(kValueCount, kSum, "value-count", "Its number of LIBSVM values") \
  ROW(kColumnSurvey, kSum, "column-survey", "For each column, its sum, and its counts of numbers, words, dates, amounts, identifiers and missing cells") \
  ROW(kDecimalMark, kSum, "decimal-mark", "Whether its numbers have a decimal point or a comma") \
  ROW(kMissingCodes, kSum, "missing-codes", "For each column of numbers, the digits of a far-out code for a missing value, and whether it has ordinary numbers near such a code") \
  ROW(kWordCounts, kSum, "word-counts", "For each column of text, its numbers of words, of different words, and of words that occur once") \
  ROW(kWordSketch, kMerge, "word-sketch", "For each column of text, a bitmap of its words' hashes") \
  ROW(kCategoryNames, kMerge, "category-names", "Its categories that --min-cell rows have") \
  ROW(kGroupNames, kMerge, "group-names", "Its values of --group or --group-by that --min-cell rows have") \
  ROW(kNameCounts, kSum, "name-counts", "Its rows for each label, category and group that has a name, and for all others together") \
  ROW(kCategoryShares, kSum, "category-shares", "For each column of categories, its share of all rows that have one of its own") \
  ROW(kWeightedMeans, kSum, "weighted-means", "For each column of numbers, their weighted sum and the sum of their row weights") \
  ROW(kSiteNames, kMerge, "site-names", "The name of its file, or its value of --split-by") \
  ROW(kSiteRows, kSum, "site-rows", "Its number of rows, in a slot of its own") \
  ROW(kRowCounts, kSum, "row-counts", "Its number of rows, and the sum of their weights") \
  ROW(kClassRows, kSum, "class-rows", "Its rows in each class") \
  ROW(kTestRows, kSum, "test-rows", "Its number of test rows") \
  ROW(kFoldRows, kSum, "fold-rows", "Its rows in each fold") \
  ROW(kLabelMoments, kSum, "label-moments", "The sums and spreads of its labels and offsets, and whether a count is no whole number") \
  ROW(kLabelLeaks, kSum, "label-leaks", "Each feature's sum and sum of squares in each class, or with its sum of products with the label") \
  ROW(kMisplacedRows, kSum, "misplaced-rows", "For a feature whose classes lie apart, how many rows it alone would misplace") \
  ROW(kWarnings, kMerge, "warnings", "Warnings, which name files and columns but no cell") \
  /* Setting up the problem. */ \
  ROW(kColumnMoments, kSum, "column-moments", "Each feature's sum, and its sum of squares") \
  ROW(kStartingLosses, kSum, "starting-losses", "The sums of its losses, of their curvatures and of their squared slopes at the start") \
  ROW(kLargestRow, kMax, "largest-row", "The largest norm of a row, for --steps theory") \
  ROW(kGroupRows, kSum, "group-rows", "Its rows and their weight in each group, or its number of groups and its baseline") \
  ROW(kObjectiveShape, kMerge, "objective-shape", "From the root, its objective's sizes and terms") \
  ROW(kObjectiveStart, kSum, "objective-start", "Its objective's starting point") \
  ROW(kObjectiveConstants, kMax, "objective-constants", "Its objective's concavity and smoothness") \
  ROW(kRowsHash, kSum, "rows-hash", "The sum of 24-bit hashes of its rows' features and labels, by which a resumed run knows them") \
  /* Solving. */ \
  ROW(kIterates, kExchange, "iterates", "Its copies of x and y, and its tracked gradient") \
  ROW(kAverage, kSum, "average", "Its copy of x or of y, and its multiplier") \
  ROW(kTrialPoint, kBroadcast, "trial-point", "From the root, the next point or the mean gradient there, the size of the summed Hessian, and whether a fit is done") \
  ROW(kGradient, kSum, "gradient", "Its value and its gradient in x") \
  ROW(kDualGradient, kSum, "dual-gradient", "Its gradient in y, which for DRLR's shared dual is each row's loss") \
  ROW(kRowWeights, kSum, "row-weights", "The sums of its losses and of their weights, and the gradient under them") \
  ROW(kGroupLosses, kSum, "group-losses", "The sum of its losses and baselines in each group, or of its scores in each class") \
  ROW(kCurvature, kMax, "curvature", "Its largest curvature") \
  ROW(kSearchProducts, kSum, "search-products", "Inner products of its multiplier's steps") \
  ROW(kHessian, kMatrix, "hessian", "A weighted sum of its rows' products for each pair of features, and its gradient in each named group") \
  ROW(kSecondMoments, kMatrix, "second-moments", "The sum of its rows' products for each pair of features") \
  ROW(kMetric, kBroadcast, "metric", "From the root, a factor of the summed second moments") \
  ROW(kMeasures, kSum, "measures", "Its distance from the average, its gradient there, and its counts of work") \
  /* Scoring. */ \
  ROW(kScoreSpread, kSum, "score-spread", "The sum and the spread of its training and test rows' scores") \
  ROW(kScoredClasses, kSum, "scored-classes", "Its training and test rows in each class, also in each group that gets a line. For its own line, whether it has a small class") \
  ROW(kScores, kSum, "scores", "Its training and test rows' count, loss, errors, and predicted and observed labels") \
  ROW(kScoreHistogram, kSum, "score-histogram", "A histogram of those rows' scores; for an AUC, one for each class, also in each group that gets a line") \
  ROW(kGroupScores, kSum, "group-scores", "Its test rows in each group, then the sums of its test scores in the groups that get a line") \
  ROW(kSiteScores, kSum, "site-scores", "Its number of test rows, then its test scores if it gets a line, in slots of its own") \
  ROW(kCalibration, kSum, "calibration", "The value, gradient and Hessian of its loss in the scores' slope and intercept") \
  ROW(kCalibrationPlot, kSum, "calibration-plot", "Its predicted and observed labels in up to ten bins of the scores") \
  ROW(kFoldScores, kSum, "fold-scores", "Its held-out rows' count and loss in each group") \
  ROW(kWorstLoss, kMax, "worst-loss", "Where it keeps its groups, their largest held-out loss at each robustness") \
  ROW(kInformation, kMatrix, "information", "The sum of its rows' products for each pair of features: plain, weighted by curvature and, for the sandwich, by squared residuals") \
  /* To the coordinator. */ \
  ROW(kPresence, kReport, "presence", "Its id, address and version, whether its policy allows dropouts, its checkpoints' rounds, and its round, passes, bytes sent and time spent") \
  ROW(kSummary, kReport, "summary", "From the root, the agreed schema with its totals of rows, means, missing cells and hashes") \
  ROW(kChecks, kReport, "checks", "From the root, the objective, the stationarity and the total work at each check") \
  ROW(kOutcome, kReport, "outcome", "From the root, the model, the scores, the groups' losses and the standard errors") \
  ROW(kErrors, kReport, "errors", "After an error, its file, line, column and cause, but no cell")
// clang-format on

// Why something leaves a site. Every call on a Network names one, and a message's tag holds a
// digest of those that it carries.
#define DGDMAX_NUMBER_OF(purpose, form, name, carries) purpose,
enum class Purpose { DGDMAX_PURPOSES(DGDMAX_NUMBER_OF) };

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

#define DGDMAX_FACTS_OF(purpose, form, name, carries) {Purpose::purpose, Form::form, name, carries},
inline constexpr PurposeFacts kPurposes[] = {DGDMAX_PURPOSES(DGDMAX_FACTS_OF)};

constexpr const PurposeFacts& FactsOf(Purpose purpose) {
  return kPurposes[static_cast<int>(purpose)];
}

}  // namespace dgdmax
