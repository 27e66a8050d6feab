#include "agent/runtime/switchboard.h"

#include <condition_variable>

#include "agent/links/relayed_transport.h"

namespace dgdmax {

Switchboard::Switchboard(const AgentOptions& options, Transport* transport)
    : options_(options),
      relayed_(options.advertised_address.empty()
                   ? MakeRelayedTransport(transport,
                                          options.credentials ? &*options.credentials : nullptr)
                   : nullptr),
      transport_(relayed_ ? relayed_.get() : transport),
      pulse_(v1::RunOptions().heartbeat_timeout()),
      coordinator_(options, transport_, &pulse_),
      neighbours_(options.id, transport_) {
  if (options.heartbeat_thread) {
    beater_ = std::jthread([this](const std::stop_token& stop) { KeepBeating(stop); });
  }
}

template <typename Condition>
absl::Status Switchboard::WaitUntil(Condition condition) {
  absl::Status status = Interruption();
  if (!status.ok() || condition()) return status;
  Account(/*waiting_from_now=*/true);
  Event event;
  do {
    if (transport_->Next(std::min(pulse_.next_beat(), coordinator_.next_dial()), &event))
      Dispatch(event);
    BeatIfDue();
    status = Interruption();
  } while (status.ok() && !condition());
  Account(/*waiting_from_now=*/false);
  return status;
}

absl::Status Switchboard::Interruption() const {
  if (connected_ && (coordinator_.upheavals() != upheavals_at_order_ ||
                     (neighbours_.broken() && !told_broken_))) {
    return absl::AbortedError("the incarnation is over");
  }
  return coordinator_.error();
}

bool Switchboard::interrupted() {
  const std::lock_guard lock(mutex_);
  return !Interruption().ok();
}

void Switchboard::AwaitInterruption() {
  const std::lock_guard lock(mutex_);
  WaitUntil([&] { return !connected_; }).IgnoreError();
}

absl::StatusOr<v1::CoordinatorMessage> Switchboard::AwaitOrder() {
  const std::lock_guard lock(mutex_);
  std::optional<v1::CoordinatorMessage> order;
  bool outdated = false;
  RETURN_IF_ERROR(WaitUntil([&] {
    order = coordinator_.TakeOrder();
    if (!order && !connected_ && options_.stop_requested()) {
      order.emplace().mutable_end()->set_exit_status(kExitStoppedEarly);
      order->mutable_end()->set_message("stopped by a signal");
    }
    outdated = !connected_ && !(order && order->has_end()) && options_.is_outdated();
    return order || outdated;
  }));
  if (outdated) return absl::CancelledError("its files have changed");
  if (order->has_end()) counters_.Clear();
  if (order->has_prepare()) counters_.clear_passes();
  upheavals_at_order_ = coordinator_.upheavals();
  return *std::move(order);
}

void Switchboard::Tell(v1::AgentMessage message) {
  const std::lock_guard lock(mutex_);
  SendWithCounters(std::move(message));
}

absl::Status Switchboard::Connect(const NeighbourLinks::Wiring& wiring) {
  const std::lock_guard lock(mutex_);
  Account(/*waiting_from_now=*/false);
  connected_ = true;
  told_broken_ = leaving_ = false;
  neighbours_.Connect(wiring);
  return WaitUntil([&] { return neighbours_.all_open() && !transport_->HasUnsent(); });
}

void Switchboard::Disconnect() {
  const std::lock_guard lock(mutex_);
  const auto& broken = neighbours_.broken();
  v1::AgentMessage message;
  if (broken) {
    message.mutable_link_lost()->set_neighbour(broken->neighbour);
    message.mutable_link_lost()->set_reason(Printable(broken->reason));
  }
  SendWithCounters(std::move(message));
  told_broken_ = true;
  // Until the coordinator halts all, closing the sound links would have them reported too.
  if (broken) WaitUntil([] { return false; }).IgnoreError();
  neighbours_.Disconnect();
  connected_ = false;
}

absl::Status Switchboard::ReachRound(int64_t round) {
  const std::lock_guard lock(mutex_);
  counters_.set_round(round);
  return Interruption();
}

void Switchboard::NotePasses(int64_t passes) {
  const std::lock_guard lock(mutex_);
  counters_.set_passes(passes);
}

void Switchboard::Send(int slot, uint64_t tag, const Payload& payload) {
  const std::lock_guard lock(mutex_);
  counters_.set_sent_bytes(counters_.sent_bytes() + static_cast<int64_t>(payload.size()));
  neighbours_.Send(slot, tag, payload);
}

absl::Status Switchboard::Receive(int slot, LinkMessage* message) {
  const std::lock_guard lock(mutex_);
  return WaitUntil([&] { return neighbours_.Take(slot, message); });
}

absl::Status Switchboard::Flush() {
  const std::lock_guard lock(mutex_);
  return WaitUntil([&] { return !transport_->HasUnsent(); });
}

void Switchboard::Dispatch(Event& event) {
  if (event.stream == coordinator_.stream()) {
    coordinator_.Handle(event);
  } else {
    neighbours_.Handle(event);
  }
}

void Switchboard::BeatIfDue() {
  coordinator_.DialIfDue();
  if (!pulse_.Beat(transport_->Now())) return;
  coordinator_.Beat();
  neighbours_.Beat(pulse_);
  v1::AgentMessage heartbeat;
  if (connected_ && options_.stop_requested() && !std::exchange(leaving_, true)) {
    heartbeat.set_leaving(true);
  }
  SendWithCounters(std::move(heartbeat));
}

void Switchboard::SendWithCounters(v1::AgentMessage message) {
  Account(waiting_);
  *message.mutable_counters() = counters_;
  options_.on_counters(counters_);
  coordinator_.Send(std::move(message));
}

void Switchboard::Account(bool waiting_from_now) {
  const double now = transport_->Now();
  const double elapsed = now - std::exchange(accounted_until_, now);
  if (connected_ && waiting_) counters_.set_wait_seconds(counters_.wait_seconds() + elapsed);
  if (connected_ && !waiting_) counters_.set_compute_seconds(counters_.compute_seconds() + elapsed);
  waiting_ = waiting_from_now;
}

void Switchboard::KeepBeating(const std::stop_token& stop) {
  constexpr std::chrono::milliseconds kPeriod(50);
  std::mutex sleep_mutex;
  std::condition_variable_any sleeper;
  std::unique_lock sleep_lock(sleep_mutex);
  while (!sleeper.wait_for(sleep_lock, stop, kPeriod, [&] { return stop.stop_requested(); })) {
    const std::unique_lock lock(mutex_, std::try_to_lock);
    // Where the agent itself has been here of late, all is in hand.
    if (!lock || transport_->Now() - accounted_until_ < 0.02) continue;
    for (Event event; transport_->Next(0, &event);) Dispatch(event);
    BeatIfDue();
  }
}

}  // namespace dgdmax
