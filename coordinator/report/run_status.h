#pragma once

#include <iterator>

namespace dgdmax {

// Where a run stands. It ends with one of those from kConverged on.
enum class RunStatus {
  kWaiting,
  kStarting,
  kRunning,
  kRecovering,
  kConverged,
  kRoundLimit,
  kInterrupted,
  kDiverged,
  kFailed,
  kDryRun
};

// The names in result.json and in the metrics, in the order of RunStatus.
inline constexpr const char* kRunStatusNames[] = {
    "waiting",     "starting",    "running",  "recovering", "converged",
    "round_limit", "interrupted", "diverged", "failed",     "dry_run"};
static_assert(std::size(kRunStatusNames) == static_cast<int>(RunStatus::kDryRun) + 1);

inline const char* NameOf(RunStatus status) { return kRunStatusNames[static_cast<int>(status)]; }

inline bool IsFailure(RunStatus status) {
  return status == RunStatus::kDiverged || status == RunStatus::kFailed;
}

}  // namespace dgdmax
