#pragma once

#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>

#include "absl/functional/function_ref.h"

namespace dgdmax {

// Keeps Python on the thread that called it, while a job runs on another. A run's parties are
// fibers, whose stacks Python does not know, and users' functions need not be thread-safe.
class CallingThread {
 public:
  // Runs `job` without the GIL, and meanwhile serves its calls and Python's signal handlers. Then
  // throws the first exception of any of those.
  void Run(absl::FunctionRef<void()> job);

  // For the job's threads. Returns false if `python` raised, or was skipped since something has.
  bool Call(absl::FunctionRef<void()> python);

  // For Python's exit: raises SystemExit in the runs of daemon threads, and waits for their ends.
  // A thread that asks for the GIL any later is killed, which would abort the process.
  static void EndAll();

  // Negative until something has raised.
  double SecondsSinceException();

 private:
  struct Request {
    absl::FunctionRef<void()> python;
    bool served = false;
  };

  void Serve();
  void RunWithGil(absl::FunctionRef<void()> python);

  std::mutex mutex_;
  std::condition_variable posted_;
  std::condition_variable served_;
  std::deque<Request*> requests_;
  bool job_ended_ = false;
  std::exception_ptr exception_;
  double exception_time_ = 0;
};

}  // namespace dgdmax
