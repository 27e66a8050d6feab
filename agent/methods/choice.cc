#include "agent/methods/choice.h"

namespace dgdmax {
namespace {

// Whether Newton's sums are no larger than for this many features and a few groups.
bool IsWithin(const ModelSize& size, Index features) {
  return size.features <= features && size.features * size.groups <= features * features / 2;
}

}  // namespace

absl::StatusOr<MethodChoice> ChooseMethod(const v1::MethodOptions& asked, const ModelSize& size) {
  MethodChoice choice = {.options = asked};
  if (asked.method() == v1::METHOD_KIND_AUTO) {
    const bool small = IsWithin(size, kFewFeaturesForMatrices);
    choice.options.set_method(small ? v1::METHOD_KIND_GDMAX_NEWTON : v1::METHOD_KIND_GDMAX_QN);
  }
  if (asked.method() == v1::METHOD_KIND_GDMAX_NEWTON && !IsWithin(size, kMostFeaturesForNewton)) {
    return BadInput(
        size.features, " features",
        size.features > kMostFeaturesForNewton
            ? absl::StrCat(" are too many for gdmax-newton, which takes ", kMostFeaturesForNewton)
            : absl::StrCat(" in ", size.groups, " groups are too many for gdmax-newton"),
        "; use --method gdmax-qn");
  }
  if (asked.metric() != v1::METRIC_MATRIX) return choice;
  if (size.features > kFewFeaturesForMatrices) {
    choice.warning = absl::StrCat("--metric matrix takes ", kFewFeaturesForMatrices,
                                  " features and there are ", size.features);
  } else if (!size.g_is_ridge) {
    choice.warning = "--metric matrix allows no g but squared-l2";
  }
  if (choice.warning.empty()) return choice;
  choice.warning += ", so the metric is diagonal";
  choice.options.clear_metric();
  return choice;
}

}  // namespace dgdmax
