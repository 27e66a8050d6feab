#pragma once

#include <cstdint>

namespace dgdmax {

namespace v1 {
class Setup;
class Task;
}  // namespace v1

// The round at which a run stops at the latest: --max-rounds or, with --random-iterate, a round
// below it that the seed draws uniformly.
int64_t LastRound(const v1::Task& task);

// --check-every, or 1 if that is not given and the method's checks cost no pass.
int64_t RoundsBetweenChecks(const v1::Task& task, const v1::Setup& setup);

// Adds the figures that the job's stopping rule implies: the theorem's rounds and the drawn round.
void AddRoundFigures(const v1::Task& task, v1::Setup* setup);

}  // namespace dgdmax
