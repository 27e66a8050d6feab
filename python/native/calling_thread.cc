#include "python/native/calling_thread.h"

#include <nanobind/nanobind.h>
#include <pthread.h>

#include <atomic>
#include <chrono>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "common/process/clock.h"

namespace dgdmax {
namespace {

std::atomic<bool> python_is_ending = false;
std::atomic<int> runs_under_way = 0;

}  // namespace

void CallingThread::EndAll() {
  python_is_ending = true;
  const nanobind::gil_scoped_release release;
  while (runs_under_way > 0) std::this_thread::sleep_for(std::chrono::milliseconds(10));
}

void CallingThread::Run(absl::FunctionRef<void()> job) {
  // A forked child has none of its parent's threads to wait for.
  [[maybe_unused]] static const int registered =
      pthread_atfork(nullptr, nullptr, [] { runs_under_way = 0; });
  ++runs_under_way;
  const absl::Cleanup counter = [] { --runs_under_way; };
  std::exception_ptr of_job;
  {
    const nanobind::gil_scoped_release release;
    const std::jthread worker([&] {
      try {
        job();
      } catch (const std::exception&) {
        of_job = std::current_exception();
      }
      const std::lock_guard lock(mutex_);
      job_ended_ = true;
      posted_.notify_one();
    });
    Serve();
  }
  if (exception_ || of_job) std::rethrow_exception(exception_ ? exception_ : of_job);
}

bool CallingThread::Call(absl::FunctionRef<void()> python) {
  Request request = {python};
  std::unique_lock lock(mutex_);
  requests_.push_back(&request);
  posted_.notify_one();
  served_.wait(lock, [&] { return request.served; });
  return !exception_;
}

double CallingThread::SecondsSinceException() {
  const std::lock_guard lock(mutex_);
  return exception_ ? MonotonicSeconds() - exception_time_ : -1;
}

void CallingThread::Serve() {
  constexpr std::chrono::milliseconds kBetweenSignalChecks(50);
  std::unique_lock lock(mutex_);
  while (true) {
    posted_.wait_for(lock, kBetweenSignalChecks, [&] { return job_ended_ || !requests_.empty(); });
    if (job_ended_) return;
    Request* request = requests_.empty() ? nullptr : requests_.front();
    lock.unlock();
    RunWithGil([&] {
      if (python_is_ending) PyErr_SetNone(PyExc_SystemExit);
      if (python_is_ending || PyErr_CheckSignals() != 0) throw nanobind::python_error();
      if (request != nullptr && !exception_) request->python();
    });
    lock.lock();
    if (request == nullptr) continue;
    requests_.pop_front();
    request->served = true;
    served_.notify_all();
  }
}

void CallingThread::RunWithGil(absl::FunctionRef<void()> python) {
  const nanobind::gil_scoped_acquire acquire;
  try {
    python();
  } catch (const std::exception&) {
    const std::lock_guard lock(mutex_);
    if (exception_) return;
    exception_ = std::current_exception();
    exception_time_ = MonotonicSeconds();
  }
}

}  // namespace dgdmax
