#include "agent/models/linear/adversaries/class_gap.h"
#include "agent/models/linear/adversaries/group_weights.h"
#include "agent/models/linear/adversaries/row_weights.h"
#include "agent/models/linear/linear_model.h"
#include "agent/models/linear/losses/logistic.h"
#include "agent/models/linear/losses/margin.h"
#include "agent/models/linear/losses/poisson.h"
#include "agent/models/linear/losses/softmax.h"
#include "agent/models/linear/losses/squared.h"

namespace dgdmax {
namespace {

const Loss& LossNamed(v1::LossKind name, bool with_reference) {
  switch (name) {
    case v1::LOSS_KIND_SOFTMAX:
      return with_reference ? kSoftmaxLoss<1> : kSoftmaxLoss<0>;
    case v1::LOSS_KIND_SQUARED:
      return kSquaredLoss;
    case v1::LOSS_KIND_POISSON:
      return kPoissonLoss;
    default:
      DGDMAX_CHECK(name == v1::LOSS_KIND_LOGISTIC);
      return kLogisticLoss;
  }
}

}  // namespace

LinearKind LinearKindNamed(v1::ProblemKind problem, v1::LossKind loss) {
  if (problem == v1::PROBLEM_KIND_AUC) return {kMargin, MakeClassGap, /*needs_intercept=*/true};
  return {LossNamed(loss, /*with_reference=*/problem == v1::PROBLEM_KIND_GLM),
          problem == v1::PROBLEM_KIND_GROUP_DRO ? MakeGroupWeights : MakeRowWeights};
}

}  // namespace dgdmax
