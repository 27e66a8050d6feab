#include "agent/runtime/coordinator_link.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "agent/policy/dropout_consent.h"
#include "common/log.h"
#include "common/process/process.h"
#include "common/tls/credentials.h"
#include "common/version.h"

namespace dgdmax {

v1::Hello HelloOf(const AgentOptions& options) {
  v1::Hello hello;
  hello.set_protocol_version(kProtocolVersion);
  hello.set_version(Version());
  hello.set_id(options.id);
  hello.set_address(options.advertised_address);
  hello.set_allows_dropouts(AllowsMaskedDropouts(options.site.policy));
  return hello;
}

std::string AdviceOnProxy(const AgentOptions& options) {
  for (const char* name :
       {"https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY", "grpc_proxy"}) {
    const char* value = std::getenv(name);
    if (options.has_proxy || value == nullptr || *value == '\0') continue;
    return absl::StrCat(" (the variable ", name, " is ignored; to use a proxy, give --proxy)");
  }
  return "";
}

CoordinatorLink::CoordinatorLink(const AgentOptions& options, Transport* transport, Pulse* pulse)
    : options_(options),
      transport_(transport),
      pulse_(pulse),
      process_token_(UniqueToken()),
      alone_since_(transport->Now()) {}

std::optional<v1::CoordinatorMessage> CoordinatorLink::TakeOrder() {
  if (orders_.empty()) return std::nullopt;
  served_incarnation_ = orders_.front().incarnation();
  return orders_.Pop();
}

void CoordinatorLink::Send(v1::AgentMessage message) {
  message.set_incarnation(served_incarnation_);
  transport_->Send(stream_, 0, Payload::Serialize(message));
}

double CoordinatorLink::Patience() const {
  return ever_attached_ ? options_.coordinator_return_wait : options_.coordinator_wait;
}

void CoordinatorLink::DialIfDue() {
  if (stream_ != kNoStream || transport_->Now() < next_dial()) return;
  stream_ = transport_->Dial(options_.coordinator_address, Service::kControl, kCoordinatorName);
  v1::AgentMessage message;
  message.set_incarnation(newest_incarnation_);
  *message.mutable_hello() = HelloOf(options_);
  message.mutable_hello()->set_process_token(process_token_);
  transport_->Send(stream_, 0, Payload::Serialize(message));
}

void CoordinatorLink::HandleClosed(const Event& event) {
  constexpr double kShortestProxyPause = 10;
  constexpr double kLongestProxyPause = 600;
  proxy_pause_ =
      event.forbidden ? std::clamp(2 * proxy_pause_, kShortestProxyPause, kLongestProxyPause) : 0;
  if (event.misconfigured) {
    error_ = BadInput("agent ", options_.id, " cannot reach the coordinator: ", event.reason);
  } else if (event.distrusted && !ever_attached_ && !options_.stays) {
    error_ = BadInput("cannot trust the coordinator at ", options_.coordinator_address, ": ",
                      event.reason);
  } else {
    Lose(event.reason);
    next_dial_ += proxy_pause_;
  }
}

void CoordinatorLink::Handle(const Event& event) {
  if (ended_) return;
  if (event.kind == Event::kClosed) return HandleClosed(event);
  v1::CoordinatorMessage message;
  if (!event.payload.ParseInto(&message)) return Lose("it sent a malformed message");
  if (options_.stays && !attached_ && message.has_end()) {
    HangUp();
    if (std::exchange(refusal_, message.end().message()) != message.end().message()) {
      LogWarning("agent ", options_.id, " waits for another job: ", refusal_);
    }
    return;
  }
  if (!attached_ && !message.has_end() && !options_.shares_log) {
    LogInfo("agent ", options_.id, " reached the coordinator at ", options_.coordinator_address);
  }
  attached_ = ever_attached_ = true;
  trouble_.clear();
  refusal_.clear();
  Accept(std::move(message));
}

void CoordinatorLink::Accept(v1::CoordinatorMessage message) {
  // A coordinator waits for an answer before it gets this far ahead.
  constexpr size_t kMostOrders = 64;
  if (message.has_heartbeat_timeout()) {
    if (message.heartbeat_timeout() >= 0.1) pulse_->set_timeout(message.heartbeat_timeout());
    return;
  }
  if (message.has_prepare() || message.has_end() || message.has_halt()) {
    ++upheavals_;
    while (!orders_.empty()) orders_.Pop();
    newest_incarnation_ = message.incarnation();
    ended_ = message.has_end() && !options_.stays;
  }
  if (message.has_end() && options_.stays) {
    pulse_->set_timeout(v1::RunOptions().heartbeat_timeout());
    HangUp();
  }
  if (message.incarnation() != newest_incarnation_) return;
  if (orders_.size() >= kMostOrders) return Lose("it sent out of turn");
  orders_.Push(std::move(message));
}

void CoordinatorLink::HangUp() {
  constexpr double kShortestPause = 0.02;
  const double now = transport_->Now();
  transport_->Close(std::exchange(stream_, kNoStream));
  if (std::exchange(attached_, false)) alone_since_ = now;
  // The pause grows only to a beat, so that an agent joins within a second however long it waited.
  next_dial_ =
      now + std::max(std::min((now - alone_since_) / 10, pulse_->interval()), kShortestPause);
}

void CoordinatorLink::Lose(const std::string& reason) {
  const bool was_attached = attached_;
  HangUp();
  if (was_attached) {
    ++upheavals_;
    while (!orders_.empty()) orders_.Pop();
  }
  const absl::Status valid =
      options_.credentials ? options_.credentials->expiry.Check() : absl::OkStatus();
  if (!valid.ok() && !options_.stays) {
    error_ = valid;
    return;
  }
  const std::string trouble =
      valid.ok() ? reason + AdviceOnProxy(options_) : std::string(valid.message());
  if (std::exchange(trouble_, trouble) == trouble || options_.shares_log) return;
  LogInfo("agent ", options_.id, was_attached ? " lost" : " cannot reach", " the coordinator at ",
          options_.coordinator_address, ": ", trouble, "; it keeps trying",
          std::isinf(Patience()) ? "" : absl::StrCat(" for up to ", Patience(), " s"));
}

void CoordinatorLink::Beat() {
  if (ended_ || !error_.ok()) return;
  const double now = transport_->Now();
  if (stream_ != kNoStream && pulse_->IsSilent(transport_->LastHeard(stream_), now)) {
    Lose(absl::StrCat("silent for ", pulse_->timeout(), " s"));
  }
  if (!attached_ && now - alone_since_ > Patience() && !trouble_.empty()) {
    error_.Update(Failure("agent ", options_.id, " gave up on the coordinator at ",
                          options_.coordinator_address, " after ", Patience(),
                          " s (--coordinator-wait): ", trouble_));
  }
}

double CoordinatorLink::next_dial() const {
  // The last run's end is dealt with before the next run is looked for.
  return stream_ == kNoStream && !ended_ && error_.ok() && orders_.empty() ? next_dial_ : INFINITY;
}

}  // namespace dgdmax
