#include "common/net/fiber_pool.h"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <latch>
#include <limits>
#include <mutex>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "common/base/ring.h"
#include "common/base/status.h"
#include "common/net/coroutine.h"
#include "common/process/clock.h"
#include "common/process/process.h"

namespace dgdmax {

class FiberPool::Fiber {
 public:
  Fiber(Worker* home, size_t stack_bytes, std::function<void()> task)
      : worker(home), coroutine(stack_bytes, std::move(task)) {}

  Worker* const worker;
  Coroutine coroutine;
  // These are guarded by the worker's mutex.
  bool parked = false;
  bool woken = false;
  double deadline = 0;
};

class FiberPool::Worker {
 public:
  explicit Worker(const Options& options) : options_(options) {}

  static inline thread_local Fiber* current = nullptr;

  void Add(std::function<void()> task) {
    fibers_.push_back(std::make_unique<Fiber>(this, options_.stack_bytes, std::move(task)));
    MakeReady(fibers_.back().get());
  }

  void Run() {
    for (size_t running = fibers_.size(); running > 0;) {
      current = TakeReady();
      if (!current->coroutine.Resume()) --running;
    }
    current = nullptr;
  }

  void Park(Fiber* fiber, double deadline) {
    {
      const std::lock_guard lock(mutex_);
      if (std::exchange(fiber->woken, false)) return;
      fiber->parked = true;
      fiber->deadline = deadline;
      earliest_ = std::min(earliest_, deadline);
    }
    fiber->coroutine.Suspend();
  }

  void Wake(Fiber* fiber) {
    const std::lock_guard lock(mutex_);
    if (!fiber->parked) {
      fiber->woken = true;
      return;
    }
    MakeReady(fiber);
    if (sleeping_) wakeup_.notify_one();
  }

  double Now() const { return options_.simulated_time ? simulated_now_ : MonotonicSeconds(); }

 private:
  static constexpr double kNever = std::numeric_limits<double>::infinity();

  void MakeReady(Fiber* fiber) {
    fiber->parked = false;
    ready_.Push(fiber);
    has_ready_.store(true, std::memory_order_relaxed);
  }

  void WakeOverdue(double now) {
    earliest_ = kNever;
    for (const auto& fiber : fibers_) {
      if (!fiber->parked) continue;
      if (fiber->deadline <= now) {
        MakeReady(fiber.get());
      } else {
        earliest_ = std::min(earliest_, fiber->deadline);
      }
    }
  }

  Fiber* TakeReady() {
    std::unique_lock lock(mutex_);
    while (true) {
      if (const double now = Now(); now >= earliest_) WakeOverdue(now);
      if (!ready_.empty()) return ready_.Pop();
      if (options_.simulated_time) {
        DGDMAX_CHECK(earliest_ != kNever);
        simulated_now_ = earliest_;
      } else {
        Idle(lock);
      }
    }
  }

  // Another thread's message is usually microseconds away, far less than a sleep costs.
  void Idle(std::unique_lock<std::mutex>& lock) {
    constexpr double kSpinSeconds = 200e-6;
    has_ready_.store(false, std::memory_order_relaxed);
    lock.unlock();
    const double spin_end = Now() + kSpinSeconds;
    while (!has_ready_.load(std::memory_order_relaxed) && Now() < spin_end) {
      std::this_thread::yield();
    }
    lock.lock();
    if (!ready_.empty()) return;
    sleeping_ = true;
    wakeup_.wait_for(lock, std::chrono::duration<double>(std::min(earliest_ - Now(), 60.0)));
    sleeping_ = false;
  }

  const Options options_;
  std::vector<std::unique_ptr<Fiber>> fibers_;
  std::mutex mutex_;
  std::condition_variable wakeup_;
  Ring<Fiber*> ready_;
  std::atomic<bool> has_ready_ = false;
  bool sleeping_ = false;
  double earliest_ = kNever;
  double simulated_now_ = 0;
};

FiberPool::FiberPool(const Options& options) {
  DGDMAX_CHECK(options.threads == 1 || !options.simulated_time);
  for (int i = 0; i < options.threads; ++i) workers_.push_back(std::make_unique<Worker>(options));
}

FiberPool::~FiberPool() = default;

void FiberPool::Add(int thread, std::function<void()> task) {
  workers_[thread]->Add(std::move(task));
}

void FiberPool::Run() {
  // A thread that runs fibers may start others, which would inherit a narrowed choice of cores.
  std::latch placed(1);
  bool all_started = false;
  std::vector<std::jthread> threads;
  {
    const absl::Cleanup release = [&] { placed.count_down(); };
    for (size_t i = 1; i < workers_.size(); ++i) {
      threads.emplace_back([&, i] {
        placed.wait();
        if (all_started) workers_[i]->Run();
      });
      MoveToAnotherCore(threads.back().native_handle());
    }
    all_started = true;
  }
  workers_[0]->Run();
}

FiberPool::Fiber* FiberPool::Current() { return Worker::current; }

void FiberPool::Park(double deadline) { Current()->worker->Park(Current(), deadline); }

void FiberPool::Wake(Fiber* fiber) { fiber->worker->Wake(fiber); }

double FiberPool::Now() const { return workers_[0]->Now(); }

}  // namespace dgdmax
