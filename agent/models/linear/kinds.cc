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

const Loss& LossOf(const LinearFit& fit) {
  if (fit.ranks()) return kMargin;
  // In the order of v1::LossKind.
  const Loss* const losses[] = {&kLogisticLoss, fit.infers ? &kSoftmaxLoss<1> : &kSoftmaxLoss<0>,
                                &kSquaredLoss, &kPoissonLoss};
  static_assert(std::size(losses) == v1::LossKind_ARRAYSIZE, "every loss needs its derivatives");
  return *losses[fit.loss().kind];
}

AdversaryOrError MakeAdversary(const LinearFit& fit, const AdversarySetting& setting) {
  switch (fit.adversary) {
    case LinearFit::Adversary::kRows:
      return MakeRowWeights(setting);
    case LinearFit::Adversary::kGroups:
      return MakeGroupWeights(setting);
    case LinearFit::Adversary::kClassGap:
      return MakeClassGap(setting);
  }
  return Failure("an unknown adversary");
}

}  // namespace dgdmax
