#include "agent/analyses/remote_objective.h"

#include <grpcpp/channel.h>

#include <algorithm>
#include <chrono>
#include <utility>

#include "agent/models/objective/job_objective.h"
#include "common/log.h"
#include "common/net/address.h"
#include "common/net/grpc_options.h"
#include "proto/objective.grpc.pb.h"

namespace dgdmax {
namespace {

// A response holds both gradients, and a protocol buffer ends at 2 GiB.
constexpr int64_t kMostRemoteCoordinates = 250'000'000;

absl::Status CheckObjectiveAddress(const Site& site) {
  if (site.objective_address.empty()) {
    return BadInput("--problem remote needs --objective, the address of this agent's service");
  }
  if (site.objective_address.starts_with("unix:")) return absl::OkStatus();
  const absl::StatusOr<Address> address = Address::Parse(site.objective_address);
  if (!address.ok()) return At("--objective", address.status());
  if (address->IsLoopback() || site.insecure) return absl::OkStatus();
  return BadInput("--objective ", address->ToString(), " would be called in plaintext: use a ",
                  "loopback address or unix:PATH, or allow it with --insecure");
}

std::chrono::system_clock::time_point DeadlineIn(double seconds) {
  return std::chrono::system_clock::now() +
         std::chrono::microseconds(static_cast<int64_t>(seconds * 1e6));
}

std::optional<double> UnlessZero(double value) {
  return value == 0 ? std::nullopt : std::optional(value);
}

class RemoteObjective final : public Objective {
 public:
  RemoteObjective(const Site& site, const ObjectiveContext& context)
      : name_(absl::StrCat("the objective at ", Printable(site.objective_address))),
        timeout_(site.objective_timeout_seconds),
        channel_(MakeChannel(site.objective_address)),
        stub_(channel_) {
    v1::Caller& caller = *request_.mutable_caller();
    caller.set_agent(context.agent);
    caller.set_agents(context.agents);
    caller.set_seed(context.seed);
    caller.set_data(Printable(context.data));
    *maximize_request_.mutable_caller() = caller;
  }

  absl::Status Connect() {
    constexpr double kQuietSeconds = 2;
    if (!channel_->WaitForConnected(DeadlineIn(std::min(timeout_, kQuietSeconds)))) {
      if (timeout_ > kQuietSeconds) LogInfo("waiting up to ", timeout_, " s for ", name_);
      if (!channel_->WaitForConnected(DeadlineIn(timeout_ - kQuietSeconds))) {
        return Failure(name_, " cannot be reached after ", timeout_, " s: is it running?");
      }
    }
    v1::DescribeRequest request;
    *request.mutable_caller() = request_.caller();
    v1::DescribeResponse reply;
    RETURN_IF_ERROR(Call(&v1::Objective::Stub::Describe, request, &reply));
    if (reply.x_size() < 1 || reply.y_size() < 0 ||
        reply.x_size() > kMostRemoteCoordinates - reply.y_size()) {
      return BadInput(name_, " has x_size ", reply.x_size(), " and y_size ", reply.y_size(),
                      "; they must be at least 1 and 0, and their sum at most ",
                      kMostRemoteCoordinates);
    }
    info_ = {.x_size = static_cast<size_t>(reply.x_size()),
             .y_size = static_cast<size_t>(reply.y_size()),
             .prox_g = reply.prox_g(),
             .prox_h = reply.prox_h(),
             .start = {reply.start().begin(), reply.start().end()},
             .mu = UnlessZero(reply.mu()),
             .lipschitz = UnlessZero(reply.lipschitz()),
             .lipschitz_y = UnlessZero(reply.lipschitz_y()),
             .has_maximizer = reply.has_maximizer()};
    return absl::OkStatus();
  }

  ObjectiveInfo Describe() const override { return info_; }

  absl::StatusOr<double> Evaluate(ConstSpan x, ConstSpan y, Span gradient_x,
                                  Span gradient_y) override {
    // The inner solver's last call was at this point, and the service may have said everything.
    const bool answered = !response_.gradient_x().empty() && request_.only_gradient_y() &&
                          std::ranges::equal(request_.x(), x) &&
                          std::ranges::equal(request_.y(), y);
    if (!answered) RETURN_IF_ERROR(AskAt(x, y, /*only_gradient_y=*/false));
    RETURN_IF_ERROR(Take(response_.gradient_x(), "gradient in x", gradient_x));
    RETURN_IF_ERROR(Take(response_.gradient_y(), "gradient in y", gradient_y));
    return response_.value();
  }

  absl::Status GradientY(ConstSpan x, ConstSpan y, Span gradient_y) override {
    RETURN_IF_ERROR(AskAt(x, y, /*only_gradient_y=*/true));
    return Take(response_.gradient_y(), "gradient in y", gradient_y);
  }

  absl::Status Maximize(ConstSpan x, ConstSpan shift, Span y) override {
    maximize_request_.mutable_x()->Assign(x.begin(), x.end());
    maximize_request_.mutable_shift()->Assign(shift.begin(), shift.end());
    RETURN_IF_ERROR(Call(&v1::Objective::Stub::Maximize, maximize_request_, &maximize_response_));
    return Take(maximize_response_.y(), "maximiser", y);
  }

 private:
  absl::Status AskAt(ConstSpan x, ConstSpan y, bool only_gradient_y) {
    request_.mutable_x()->Assign(x.begin(), x.end());
    request_.mutable_y()->Assign(y.begin(), y.end());
    request_.set_only_gradient_y(only_gradient_y);
    response_.Clear();
    return Call(&v1::Objective::Stub::Evaluate, request_, &response_);
  }

  template <typename Request, typename Response>
  absl::Status Call(grpc::Status (v1::Objective::Stub::*method)(grpc::ClientContext*,
                                                                const Request&, Response*),
                    const Request& request, Response* response) {
    grpc::ClientContext context;
    context.set_deadline(DeadlineIn(timeout_));
    const grpc::Status status = (stub_.*method)(&context, request, response);
    return status.ok() ? absl::OkStatus() : AsPublicError(Explain(status));
  }

  absl::Status Explain(const grpc::Status& status) const {
    const std::string& message = status.error_message();
    switch (status.error_code()) {
      case grpc::DEADLINE_EXCEEDED:
        return Failure(name_, " did not answer within ", timeout_,
                       " s; if it is only slow, raise --objective-timeout");
      case grpc::UNAVAILABLE:
      case grpc::CANCELLED:
        return Failure(name_, " is gone: ", ExplainCallFailure(message, /*uses_tls=*/false));
      case grpc::UNIMPLEMENTED:
        return BadInput(name_, " lacks a method of the service dgdmax.v1.Objective");
      case grpc::RESOURCE_EXHAUSTED:
        return WithPrivateDetail(
            Failure(name_, " refused a call; is its limit on the size of messages too low?"),
            Printable(message));
      case grpc::INVALID_ARGUMENT:
        return WithPrivateDetail(BadInput(name_, " reported an error"), Printable(message));
      default:
        return WithPrivateDetail(Failure(name_, " reported an error"), Printable(message));
    }
  }

  absl::Status Take(const google::protobuf::RepeatedField<double>& values, const char* what,
                    Span out) const {
    if (std::cmp_not_equal(values.size(), out.size())) {
      return AsPublicError(BadInput(name_, " returned a ", what, " of size ", values.size(),
                                    ", but it described the size as ", out.size()));
    }
    std::ranges::copy(values, out.begin());
    return absl::OkStatus();
  }

  std::string name_;
  double timeout_;
  std::shared_ptr<grpc::Channel> channel_;
  v1::Objective::Stub stub_;
  ObjectiveInfo info_;
  v1::EvaluateRequest request_;
  v1::EvaluateResponse response_;
  v1::MaximizeRequest maximize_request_;
  v1::MaximizeResponse maximize_response_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Objective>> ConnectObjective(const Site& site,
                                                            const ObjectiveContext& context) {
  if (absl::Status status = CheckObjectiveAddress(site); !status.ok()) return AsPublicError(status);
  auto objective = std::make_unique<RemoteObjective>(site, context);
  if (absl::Status status = objective->Connect(); !status.ok()) return AsPublicError(status);
  return objective;
}

}  // namespace dgdmax
