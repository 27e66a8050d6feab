#include "agent/policy/disclosure.h"

#include "agent/data/agreement/agreement.h"
#include "common/job/job.h"

namespace dgdmax {

bool MaySend(const v1::Task& task, Purpose purpose, std::optional<bool> is_table) {
  const bool rows = ReadsRows(task);
  const bool table = rows && is_table.value_or(true);
  const v1::ProblemKind problem = task.problem().problem();
  const bool searches_at_root = SearchesAtRoot(task);
  using enum Purpose;
  switch (purpose) {
    case kMaskKeys:
      return task.secure_aggregation() || AsksForMatrices(task);
    case kHessian:
      return MayUseNewton(task);
    case kSecondMoments:
    case kMetric:
      return AsksForMatrices(task) && !MayUseNewton(task);
    case kErrorOrder:
    case kFormat:
    case kHasRows:
    case kLabelCounts:
    case kLabelNames:
    case kNameCounts:
    case kRowCounts:
    case kColumnMoments:
    case kRowsHash:
    case kScoreSpread:
    case kScores:
      return rows;
    case kFirstHeader:
    case kColumnNames:
    case kColumnOrder:
    case kColumnSurvey:
    case kCategoryNames:
      return table;
    case kWordSketch:
      return table && !task.secure_aggregation() && MinCell(task) == 1;
    case kLargestIndex:
      return rows && !is_table.value_or(false);
    case kGroupNames:
    case kGroupScores:
      return task.data().has_group();
    case kSiteNames:
    case kSiteRows:
    case kSiteScores:
      return rows && ReportsSiteFigures(task);
    case kWarnings:
      return rows && !KeepsOwnWarnings(task);
    case kLargestRow:
      return rows && task.method().steps() == v1::STEPS_THEORY;
    case kGroupRows:
      return problem == v1::PROBLEM_KIND_GROUP_DRO;
    case kGroupLosses:
      return rows && problem != v1::PROBLEM_KIND_DRLR;
    case kRowWeights:
      return problem == v1::PROBLEM_KIND_DRLR ||
             (problem == v1::PROBLEM_KIND_GROUP_DRO && !task.data().has_group());
    case kObjectiveShape:
    case kObjectiveStart:
    case kObjectiveConstants:
      return !rows;
    case kIterates:
      return Gossips(task);
    case kDualGradient:
      return !rows || !searches_at_root;
    case kCurvature:
    case kSearchProducts:
      return !searches_at_root;
    case kReadiness:
    case kAverage:
    case kTrialPoint:
    case kGradient:
    case kMeasures:
    case kPresence:
    case kSummary:
    case kChecks:
    case kOutcome:
    case kErrors:
      return true;
  }
  return false;
}

}  // namespace dgdmax
