#include "common/process/signals.h"

#include <atomic>
#include <csignal>

#include "common/process/clock.h"

namespace dgdmax {
namespace {

std::atomic<double> first_signal_time = -1;

void OnStopSignal(int number) {
  // Tools such as `timeout` signal a process and then its group, which is one request.
  const double now = MonotonicSeconds();
  double first = -1;
  if (first_signal_time.compare_exchange_strong(first, now) || now - first < 1) return;
  std::signal(number, SIG_DFL);
  std::raise(number);
}

}  // namespace

void CatchStopSignals() {
  std::signal(SIGINT, OnStopSignal);
  std::signal(SIGTERM, OnStopSignal);
  // Whoever used nohup wants the run to go on.
  if (std::signal(SIGHUP, OnStopSignal) == SIG_IGN) std::signal(SIGHUP, SIG_IGN);
  // A closed pipe on standard error must not cost the run.
  std::signal(SIGPIPE, SIG_IGN);
}

bool StopWasRequested() { return first_signal_time >= 0; }

}  // namespace dgdmax
