// Which releases a plan allows. A purpose without a case does not compile.

#include "common/job/plan.h"

namespace dgdmax {
namespace {

bool IsReleased(const Plan& plan, Purpose purpose, std::optional<bool> is_table) {
  const LinearFit* fit = plan.linear();
  const Privacy& privacy = plan.privacy;
  const v1::DataOptions& data = plan.task.data();
  const MethodPlan& method = plan.method;
  const bool rows = fit != nullptr;
  const bool table = rows && is_table.value_or(true);
  const bool classes = rows && fit->loss().has_classes();
  const bool groups = rows && fit->weighs_groups();
  const bool names_groups = !plan.columns.sites_are_groups() && !privacy.keeps_groups;
  const bool theory = method.options.steps() == v1::STEPS_THEORY;
  const bool solves = !plan.task.dry_run();
  // The theorem's figures come from the totals at the start, in a dry run too.
  const bool evaluates = solves || theory;
  const bool folds = solves && data.has_folds();
  using enum Purpose;
  switch (purpose) {
    case kMaskKeys:
      return privacy.masked || privacy.sends_matrices;
    case kErrorOrder:
    case kFormat:
    case kFirstHeader:
    case kHasRows:
    case kLabelMoments:
    case kStartingLosses:
    case kNameCounts:
    case kRowCounts:
    case kTestRows:
    case kColumnMoments:
    case kRowsHash:
      return rows;
    case kLabelCounts:
    case kLabelNames:
    case kClassRows:
      return classes;
    case kListedLabels:
      return classes && data.positive_size() + data.negative_size() > 0;
    case kLabelGrades:
    case kMisplacedRows:
      return table && classes;
    case kUnlabelledRows:
      return rows && data.drop_unlabelled();
    case kColumnNames:
    case kColumnOrder:
    case kColumnCopies:
    case kLastColumn:
    case kColumnSurvey:
    case kDecimalMark:
    case kMissingCodes:
    case kCategoryNames:
    case kCategoryShares:
    case kLabelLeaks:
      return table;
    case kIgnoredColumns:
      return table && !data.ignore().empty();
    case kMissingMatches:
      return table && !data.missing().empty();
    case kWeightedMeans:
      return table && data.has_row_weight();
    case kWordCounts:
    case kWordSketch:
      return table && (privacy.masked || privacy.min_cell > 1) == (purpose == kWordCounts);
    case kLargestIndex:
    case kValueCount:
      return rows && !is_table.value_or(false);
    case kFoldRows:
      return rows && data.has_folds();
    case kGroupNames:
      return names_groups;
    case kSiteNames:
    case kSiteRows:
      return rows && privacy.site_figures;
    case kWarnings:
      return rows && !privacy.keeps_warnings;
    case kLargestRow:
      return rows && theory;
    case kGroupRows:
      return groups;
    case kObjectiveShape:
    case kObjectiveStart:
    case kObjectiveConstants:
      return !rows;

    case kAverage:
    case kTrialPoint:
    case kGradient:
    case kMeasures:
      return evaluates;
    case kIterates:
      return solves && method.gossips;
    case kDualGradient:
      return evaluates && (!rows || !method.searches_at_root);
    case kRowWeights:
      return evaluates && rows && !fit->ranks() && (!groups || fit->groups_lie_within_sites);
    case kGroupLosses:
      return evaluates && (groups || (rows && fit->ranks()));
    case kCurvature:
    case kSearchProducts:
      return evaluates && !method.searches_at_root;
    case kHessian:
      return solves && method.may_use_newton;
    case kSecondMoments:
    case kMetric:
      return solves && method.options.metric() == v1::METRIC_MATRIX;

    case kScores:
      return solves && rows;
    case kScoreSpread:
    case kScoredClasses:
    case kScoreHistogram:
    case kCalibrationPlot:
    case kCalibration:
      return solves && classes;
    case kGroupScores:
      return solves && names_groups;
    case kSiteScores:
      return solves && rows && privacy.site_figures;
    case kFoldScores:
      return folds && !privacy.keeps_groups;
    case kWorstLoss:
      return folds && privacy.keeps_groups;
    case kInformation:
      return solves && rows && fit->infers;

    case kChecks:
    case kOutcome:
      return solves;
    case kReadiness:
    case kPresence:
    case kSummary:
    case kErrors:
      return true;
  }
  return false;
}

}  // namespace

Releases ReleasesOf(const Plan& plan, std::optional<bool> is_table) {
  Releases releases;
  for (const PurposeFacts& facts : kPurposes)
    releases[static_cast<size_t>(facts.purpose)] = IsReleased(plan, facts.purpose, is_table);
  return releases;
}

}  // namespace dgdmax
