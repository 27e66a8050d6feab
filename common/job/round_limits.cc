#include "common/job/round_limits.h"

#include <cmath>

#include "common/base/figures.h"
#include "common/base/random.h"
#include "common/job/job.h"

namespace dgdmax {

int64_t LastRound(const v1::Task& task) {
  constexpr uint64_t kStream = 0x746175;
  const int64_t limit = task.stop().max_rounds();
  if (!task.method().random_iterate() || limit == 0) return limit;
  return static_cast<int64_t>(Random(task.seed(), kStream).Below(limit));
}

int64_t RoundsBetweenChecks(const v1::Task& task, const v1::Setup& setup) {
  const bool free = setup.method() == ChoiceName(v1::METHOD_KIND_GDMAX_NEWTON);
  return free && !task.stop().has_check_every() ? 1 : task.stop().check_every();
}

void AddRoundFigures(const v1::Task& task, v1::Setup* setup) {
  double rounds = 0;
  for (const v1::Figure& figure : setup->figures()) {
    if (figure.name() != kTheoremConstant) continue;
    rounds = std::ceil(figure.value() / (task.stop().tol() * task.stop().tol()));
  }
  if (std::isnormal(rounds)) AddFigure("theorem_rounds", rounds, setup);
  if (task.method().random_iterate()) {
    AddFigure("random_iterate", static_cast<double>(LastRound(task)), setup);
  }
}

}  // namespace dgdmax
