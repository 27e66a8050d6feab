#include "agent/methods/make_method.h"

#include <algorithm>

#include "agent/methods/descent/descent.h"
#include "agent/methods/makers.h"
#include "agent/methods/settings.h"

namespace dgdmax {
namespace {

MethodOrError MakeDgdmax(const MethodSetting& setting) {
  return HasFixedSteps(setting.options) ? MakeFixedStepDgdmax(setting)
                                        : MakeAutomaticDgdmax(setting);
}

struct MethodEntry {
  v1::MethodKind kind;
  MethodOrError (*make)(const MethodSetting&);
  // How many vectors like x, and like y, every agent keeps.
  int primal_vectors;
  int dual_vectors;
  // Whether its automatic steps come from a Descent at the root.
  bool searches = false;
  // The longest that it stays with each of a problem's easier stages; 0 if it skips them.
  int rounds_per_stage = 0;
};

constexpr MethodEntry kMethods[] = {
    {v1::METHOD_KIND_DGDMAX, MakeDgdmax, 12, 4, /*searches=*/true, 100},
    {v1::METHOD_KIND_GDMAX_QN, MakeGdmaxQn, 3, 0, /*searches=*/true, 100},
    {v1::METHOD_KIND_GDMAX_NEWTON, MakeGdmaxNewton, 30, 0, /*searches=*/false, 30},
    {v1::METHOD_KIND_GDMAX, MakeGdmax, 6, 0},
    {v1::METHOD_KIND_GDA, MakeGda, 9, 5},
    {v1::METHOD_KIND_GT_GDA, MakeGtGda, 15, 9},
    {v1::METHOD_KIND_DREAM, MakeDream, 15, 9},
};
static_assert(std::size(kMethods) + 1 == v1::MethodKind_ARRAYSIZE,
              "every method but auto needs its line");

const MethodEntry& EntryOf(const v1::MethodOptions& options) {
  const auto* entry = std::ranges::find(kMethods, options.method(), &MethodEntry::kind);
  DGDMAX_CHECK(entry != std::end(kMethods));
  return *entry;
}

}  // namespace

MethodOrError MakeMethod(const v1::MethodOptions& options, uint64_t seed, Problem& problem,
                         Network& network) {
  const MethodEntry& entry = EntryOf(options);
  const auto make = [&entry, options, seed, &network](Problem& seen) {
    return entry.make({options, seed, seen, network});
  };
  if (options.metric() == v1::METRIC_MATRIX) return InMatrixMetric(make, problem, network);
  if (entry.rounds_per_stage == 0 || !RunsInStages(options, problem)) return make(problem);
  return InStages(make, entry.rounds_per_stage, problem, network);
}

double NumbersKeptByMethod(const v1::MethodOptions& options, const ProblemShape& shape,
                           Index groups, int agents, bool at_root) {
  const MethodEntry& entry = EntryOf(options);
  const auto primal = static_cast<double>(shape.primal);
  const auto dual = static_cast<double>(shape.dual);
  double own = entry.primal_vectors * primal + entry.dual_vectors * dual;
  if (options.method() == v1::METHOD_KIND_GDMAX_NEWTON || options.metric() == v1::METRIC_MATRIX) {
    // The rows' sums, the terms, their packed form and a message; and the root's copy and factor.
    own += primal * ((at_root ? 5 : 3) * primal + 3 * static_cast<double>(groups));
  }
  if (!entry.searches || HasFixedSteps(options)) return own;
  const double shift = entry.dual_vectors > 0 && !shape.differs_linearly_in_y ? dual : 0;
  return own + Descent::VectorsFor(primal + agents * shift) * ((at_root ? primal : 0) + shift);
}

}  // namespace dgdmax
