#include "agent/policy/disclosure.h"

#include "agent/study/agreement.h"
#include "common/job/job.h"

namespace dgdmax {

bool MaySend(const v1::Task& task, Purpose purpose, std::optional<bool> is_table) {
  const bool rows = ReadsRows(task);
  const bool table = rows && is_table.value_or(true);
  const v1::ProblemKind problem = task.problem().problem();
  const bool glm = problem == v1::PROBLEM_KIND_GLM;
  const bool groups = problem == v1::PROBLEM_KIND_GROUP_DRO;
  const bool searches_at_root = SearchesAtRoot(task);
  using enum Purpose;
  switch (purpose) {
    case kMaskKeys:
      return task.secure_aggregation() || AsksForMatrices(task);
    case kHessian:
      return MayUseNewton(task);
    case kSecondMoments:
    case kMetric:
      return rows && task.method().metric() == v1::METRIC_MATRIX;
    case kInformation:
      return glm;
    case kScoreSpread:
    case kCalibration:
    case kLabelNames:
      return rows && IsClassification(task);
    case kFoldScores:
      return task.data().has_folds() && !SitesKeepGroups(task);
    case kWorstLoss:
      return task.data().has_folds() && SitesKeepGroups(task);
    case kErrorOrder:
    case kFormat:
    case kHasRows:
    case kLabelCounts:
    case kLabelMoments:
    case kNameCounts:
    case kRowCounts:
    case kColumnMoments:
    case kRowsHash:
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
      return !SitesAreGroups(task) && !SitesKeepGroups(task);
    case kSiteNames:
    case kSiteRows:
    case kSiteScores:
      return rows && ReportsSiteFigures(task);
    case kWarnings:
      return rows && !KeepsOwnWarnings(task);
    case kLargestRow:
      return rows && task.method().steps() == v1::STEPS_THEORY;
    case kGroupRows:
      return groups;
    case kGroupLosses:
      return groups || problem == v1::PROBLEM_KIND_AUC;
    case kRowWeights:
      return problem == v1::PROBLEM_KIND_DRLR || glm || (groups && GroupsLieWithinSites(task));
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
