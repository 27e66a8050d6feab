#include "tests/unit/simulation/faulty_transport.h"

#include <algorithm>

#include "common/net/fiber_pool.h"

namespace dgdmax {

Schedule::Schedule(uint64_t seed, int64_t messages) : random_(seed) {
  constexpr Fault kFaults[] = {Fault::kCrash,     Fault::kCrash,     Fault::kCrash,
                               Fault::kFreeze,    Fault::kCutStream, Fault::kResetStream,
                               Fault::kStopSignal};
  constexpr double kLongestDelays[] = {0, 0.001, 0.05};
  longest_delay_ = kLongestDelays[random_.Below(std::size(kLongestDelays))];
  int64_t moment = 0;
  for (uint64_t count = 1 + random_.Below(5); count > 0; --count) {
    // Half of them follow hard on another, so that they strike during its recovery.
    const bool follows = moment > 0 && random_.Below(2) == 0;
    moment = follows ? moment + 1 + random_.Below(150) : 1 + random_.Below(messages);
    faults_[moment] = kFaults[random_.Below(std::size(kFaults))];
  }
}

void Schedule::Doom(std::set<std::set<std::string>> parties, int64_t messages) {
  doomed_ = std::move(parties);
  doomsday_ = random_.Below(messages);
}

Fault Schedule::CountMessage() {
  const auto fault = faults_.find(++messages_);
  if (fault == faults_.end()) return Fault::kNone;
  ++faults_struck_;
  return fault->second;
}

double Schedule::Delay() { return longest_delay_ * random_.Uniform() * random_.Uniform(); }

void SleepUntil(double time, const std::function<double()>& now) {
  while (now() < time) FiberPool::Park(time);
}

void FaultyTransport::Suffer(StreamId stream) {
  if (schedule_->IsDoomed({party_})) throw Crash();
  if (dialled_.contains(stream) && schedule_->IsDoomed({party_, dialled_[stream]}))
    cut_.insert(stream);
  switch (schedule_->CountMessage()) {
    case Fault::kNone:
      break;
    case Fault::kCrash:
      throw Crash();
    case Fault::kFreeze:
      SleepUntil(Now() + 20 * schedule_->random().Uniform(), [this] { return Now(); });
      break;
    case Fault::kCutStream:
      cut_.insert(stream);
      break;
    case Fault::kResetStream:
      inner_->Close(stream);
      Hold({.kind = Event::kClosed, .stream = stream, .reason = "reset"});
      break;
    case Fault::kStopSignal:
      signalled_ = true;
  }
}

StreamId FaultyTransport::Dial(const std::string& address, Service service,
                               const std::string& party) {
  const StreamId stream = inner_->Dial(address, service, party);
  dialled_[stream] = party;
  last_heard_[stream] = Now();
  return stream;
}

void FaultyTransport::Send(StreamId stream, uint64_t tag, const Payload& payload) {
  if (stream == kNoStream) return;
  if (schedule_->tap) schedule_->tap(party_, stream, tag, payload);
  Suffer(stream);
  if (!cut_.contains(stream)) inner_->Send(stream, tag, payload);
}

void FaultyTransport::Close(StreamId stream) {
  closed_.insert(stream);
  if (!cut_.contains(stream)) inner_->Close(stream);
}

void FaultyTransport::Hold(Event event) {
  double& arrival = last_arrival_[event.stream];
  arrival = std::max(arrival, Now() + schedule_->latency + schedule_->Delay());
  constexpr size_t kLongBytes = 2000;
  if (event.kind == Event::kMessage && event.payload.size() > kLongBytes)
    arrival += schedule_->long_message_seconds;
  held_.emplace(arrival, std::move(event));
}

bool FaultyTransport::Next(double deadline, Event* event) {
  while (true) {
    if (!held_.empty() && held_.begin()->first <= Now()) {
      *event = std::move(held_.extract(held_.begin()).mapped());
      if (closed_.contains(event->stream) || cut_.contains(event->stream)) continue;
      if (event->kind == Event::kClosed) closed_.insert(event->stream);
      last_heard_[event->stream] = Now();
      Suffer(event->stream);
      return true;
    }
    const double until = held_.empty() ? deadline : std::min(deadline, held_.begin()->first);
    if (Event fresh; inner_->Next(until, &fresh)) {
      Hold(std::move(fresh));
    } else if (Now() >= deadline) {
      return false;
    }
  }
}

double FaultyTransport::LastHeard(StreamId stream) const {
  const auto heard = last_heard_.find(stream);
  return heard == last_heard_.end() || closed_.contains(stream) ? Now() : heard->second;
}

}  // namespace dgdmax
