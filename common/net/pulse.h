#pragma once

#include <algorithm>

namespace dgdmax {

// When to send heartbeats, and when another party's silence means that it is lost.
class Pulse {
 public:
  explicit Pulse(double timeout) : timeout_(timeout) {}

  double timeout() const { return timeout_; }
  void set_timeout(double timeout) { timeout_ = timeout; }
  double interval() const { return std::min(0.5, timeout_ / 5); }
  double next_beat() const { return last_beat_ + interval(); }

  // Whether a beat is due, which then counts as made.
  bool Beat(double now) {
    if (now < next_beat()) return false;
    // After this process was itself stopped or starved, the others' silence proves nothing.
    if (now - last_beat_ > timeout_ / 2) awake_since_ = now;
    last_beat_ = now;
    return true;
  }

  // The time since `moment` for which this process has been watching.
  double Watched(double moment, double now) const { return now - std::max(moment, awake_since_); }
  bool IsSilent(double last_heard, double now) const { return Watched(last_heard, now) > timeout_; }

 private:
  double timeout_;
  double last_beat_ = -1e9;
  double awake_since_ = -1e9;
};

}  // namespace dgdmax
