#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <set>

#include "common/base/random.h"
#include "common/net/transport.h"

namespace dgdmax {

// Thrown through a party to kill it where it stands.
struct Crash {};

enum class Fault { kNone, kCrash, kFreeze, kCutStream, kResetStream, kStopSignal };

// The seeded faults of one run. Each strikes whoever sends or receives a certain message.
class Schedule {
 public:
  // Undisturbed.
  Schedule() : random_(0) {}
  // `messages` is about how many the undisturbed run has.
  Schedule(uint64_t seed, int64_t messages);

  // From some message on, these sites stay away and these links stay dead.
  void Doom(std::set<std::set<std::string>> parties, int64_t messages);
  bool IsDoomed(const std::set<std::string>& parties) const {
    return messages_ >= doomsday_ && doomed_.contains(parties);
  }

  Fault CountMessage();
  double Delay();

  Random& random() { return random_; }
  int64_t messages() const { return messages_; }
  int faults_struck() const { return faults_struck_; }

  // Seconds that every message takes, and that a long one holds up its stream's later ones.
  double latency = 0;
  double long_message_seconds = 0;
  // If above 0, the agents stay, and the coordinator starts this much later.
  double standing_seconds = 0;

  // If set, it is shown each message and its sender.
  std::function<void(const std::string&, StreamId, uint64_t tag, const Payload&)> tap;

 private:
  Random random_;
  std::map<int64_t, Fault> faults_;
  double longest_delay_ = 0;
  int64_t messages_ = 0;
  int faults_struck_ = 0;
  std::set<std::set<std::string>> doomed_;
  int64_t doomsday_ = 0;
};

// One life of a party on the memory transport, with its messages delayed and the schedule's faults.
class FaultyTransport : public Transport {
 public:
  FaultyTransport(std::string party, std::unique_ptr<Transport> inner, Schedule* schedule)
      : party_(std::move(party)), inner_(std::move(inner)), schedule_(schedule) {}

  bool signalled() const { return signalled_; }

  absl::StatusOr<std::string> Listen(const std::string& address, Service service) override {
    return inner_->Listen(address, service);
  }
  StreamId Dial(const std::string& address, Service service, const std::string& party) override;
  absl::Status Admit(StreamId stream, const std::string& party) override {
    return inner_->Admit(stream, party);
  }
  void Send(StreamId stream, uint64_t tag, const Payload& payload) override;
  void Close(StreamId stream) override;
  bool HasUnsent() const override { return false; }
  bool Next(double deadline, Event* event) override;
  double Now() const override { return inner_->Now(); }
  double LastHeard(StreamId stream) const override;

 private:
  void Suffer(StreamId stream);
  void Hold(Event event);

  const std::string party_;
  const std::unique_ptr<Transport> inner_;
  Schedule* const schedule_;
  // Events by the time at which they arrive.
  std::multimap<double, Event> held_;
  std::map<StreamId, double> last_arrival_;
  std::map<StreamId, double> last_heard_;
  std::set<StreamId> closed_;
  // Nothing crosses these, and neither end is told.
  std::set<StreamId> cut_;
  std::map<StreamId, std::string> dialled_;
  bool signalled_ = false;
};

// Suspends the calling fiber, whatever arrives meanwhile.
void SleepUntil(double time, const std::function<double()>& now);

}  // namespace dgdmax
