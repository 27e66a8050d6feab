#include "common/net/grpc_transport.h"

#include <grpc/grpc_security_constants.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <ctime>
#include <thread>
#include <unordered_map>

#include "common/net/address.h"
#include "common/net/framing.h"
#include "common/net/grpc_options.h"
#include "common/net/route.h"
#include "common/net/sockets.h"
#include "common/process/clock.h"
#include "proto/health.grpc.pb.h"
#include "proto/streams.grpc.pb.h"

namespace dgdmax {
namespace {

namespace health = grpc::health::v1;

// gRPC's own health service would start threads that compete for the sockets.
class HealthService : public health::Health::Service {
  grpc::Status Check(grpc::ServerContext*, const health::HealthCheckRequest* request,
                     health::HealthCheckResponse* response) override {
    if (!request->service().empty() && !request->service().starts_with("dgdmax.v1.")) {
      return {grpc::StatusCode::NOT_FOUND, "no such service"};
    }
    response->set_status(health::HealthCheckResponse::SERVING);
    return grpc::Status::OK;
  }
};

// One call, from either end. It lives until the queue has returned all of its operations. A read is
// always posted, so two ends that both write a long message cannot deadlock.
struct Call {
  enum Step { kStart, kRead, kWrite, kFinish };
  struct Operation {
    Call* call;
    Step step;
  };

  void* Begin(Step step) {
    ++pending;
    return &operations[step];
  }

  void Read() {
    if (client) client->Read(&incoming, Begin(kRead));
    if (server) server->Read(&incoming, Begin(kRead));
  }

  StreamId id = kNoStream;
  Operation operations[4] = {{this, kStart}, {this, kRead}, {this, kWrite}, {this, kFinish}};
  int pending = 0;
  bool started = false;
  bool writing = false;
  // No more is read. The stream is `closed` once the owner knows that, or has closed it.
  bool ended = false;
  bool finishing = false;
  bool closed = false;
  double last_heard = MonotonicSeconds();
  FrameReader reader;
  FrameWriter writer;
  v1::Frame incoming;
  v1::Frame outgoing;
  grpc::Status status;

  // What is dialled. The call has no operation until its route is found.
  std::string address;
  std::string party;
  Service service = Service::kPeer;
  PendingRoute route;
  std::shared_ptr<grpc::Channel> channel;
  std::unique_ptr<grpc::ClientContext> client_context;
  std::unique_ptr<grpc::ClientAsyncReaderWriter<v1::Frame, v1::Frame>> client;
  std::unique_ptr<grpc::ServerContext> server_context;
  std::unique_ptr<grpc::ServerAsyncReaderWriter<v1::Frame, v1::Frame>> server;
};

std::string CertificateOf(const grpc::AuthContext& peer) {
  const std::vector<grpc::string_ref> found =
      peer.FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME);
  return found.empty() ? "" : std::string(found[0].data(), found[0].size());
}

class GrpcTransport : public Transport {
 public:
  GrpcTransport(std::optional<Credentials> credentials, bool insecure, std::optional<Proxy> proxy)
      : credentials_(std::move(credentials)), insecure_(insecure), proxy_(std::move(proxy)) {}

  ~GrpcTransport() override {
    if (!queue_) return;
    stopping_ = true;
    while (!routing_.empty()) Close(routing_.back());
    for (const auto& [id, call] : calls_) {
      if (call->client || call->started) Close(id);
    }
    // Shutting down waits for the calls to end, and they end only while the queue is driven.
    std::atomic<bool> stopped = false;
    const std::jthread stopper([&] {
      if (server_) server_->Shutdown(std::chrono::system_clock::now());
      stopped = true;
    });
    for (Event event; !stopped || !calls_.empty();) Next(Now() + 0.001, &event);
    queue_->Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_->Next(&tag, &ok);) {
    }
  }

  absl::StatusOr<std::string> Listen(const std::string& text, Service service) override {
    RETURN_IF_ERROR(CheckPlaintextIsAllowed(text, credentials_.has_value(), insecure_));
    ASSIGN_OR_RETURN(Address address, Address::Parse(text));
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    ConfigureServer(text, credentials_, &builder, &address.port);
    service_ = service;
    builder.RegisterService(service == Service::kPeer ? static_cast<grpc::Service*>(&peer_)
                                                      : &control_);
    builder.RegisterService(&health_);
    std::unique_ptr<grpc::ServerCompletionQueue> queue = builder.AddCompletionQueue();
    server_ = builder.BuildAndStart();
    if (!server_) {
      // gRPC tells only its log why, so the same is tried without it.
      ASSIGN_OR_RETURN(address, Address::Parse(text));
      RETURN_IF_ERROR(ListenOn(&address, close));
      return BadInput("cannot listen on ", text, ": set GRPC_VERBOSITY=ERROR to see why");
    }
    server_queue_ = queue.get();
    queue_ = std::move(queue);
    Accept();
    return address.ToString();
  }

  StreamId Dial(const std::string& address, Service service, const std::string& party) override {
    absl::Status allowed = CheckPlaintextIsAllowed(address, credentials_.has_value(), insecure_);
    if (!allowed.ok()) {
      unborn_.Push({.kind = Event::kClosed,
                    .stream = next_id_,
                    .reason = std::string(allowed.message()),
                    .distrusted = true});
      return next_id_++;
    }
    Call& call = NewCall();
    call.reader.set_limit(kMaxMessageBytes);
    call.address = address;
    call.party = party;
    call.service = service;
    call.route = FindRoute(*Address::Parse(address), proxy_);
    routing_.push_back(call.id);
    return call.id;
  }

  absl::Status Admit(StreamId stream, const std::string& party) override {
    Call* call = FindOpen(stream);
    if (call == nullptr || !call->server) return BadInput("it has hung up");
    if (credentials_) {
      const auto context = call->server_context->auth_context();
      if (!NamesParty(context->GetPeerIdentity(), party)) {
        return BadInput("its certificate does not name ", party);
      }
      if (credentials_->roster)
        RETURN_IF_ERROR(credentials_->roster->CheckKey(party, CertificateOf(*context)));
    }
    call->reader.set_limit(kMaxMessageBytes);
    return absl::OkStatus();
  }

  void Send(StreamId stream, uint64_t tag, const Payload& payload) override {
    Call* call = FindOpen(stream);
    if (call == nullptr || call->ended) return;

    call->writer.Push(tag, payload);
    WriteNext(*call);
  }

  void Close(StreamId stream) override {
    const auto found = calls_.find(stream);
    if (found == calls_.end()) return;
    if (std::erase(routing_, stream) > 0) return void(calls_.erase(found));
    Call& call = *found->second;
    call.closed = true;
    call.writer = {};
    if (call.client) call.client_context->TryCancel();
    if (call.server) call.server_context->TryCancel();
  }

  bool HasUnsent() const override { return writes_ > 0; }

  size_t Backlog(StreamId stream) const override {
    const Call* call = FindOpen(stream);
    return call == nullptr ? 0 : call->writer.backlog();
  }

  bool Next(double deadline, Event* event) override {
    constexpr double kRouteLookSeconds = 0.002;
    // A party that listens has its server's queue by now.
    if (!queue_) {
      StartGrpc();
      queue_ = std::make_unique<grpc::CompletionQueue>();
    }
    WatchExpiry();
    while (true) {
      StartRoutedCalls();
      if (!unborn_.empty()) {
        *event = unborn_.Pop();
        return true;
      }
      if (routing_.empty()) return Drive(deadline, event);
      const bool had_unsent = HasUnsent();
      if (Drive(std::min(deadline, Now() + kRouteLookSeconds), event)) return true;
      if (Now() >= deadline || (had_unsent && !HasUnsent())) return false;
    }
  }

  double Now() const override { return MonotonicSeconds(); }

  double LastHeard(StreamId stream) const override {
    const Call* call = FindOpen(stream);
    return call == nullptr || call->route.valid() ? Now() : call->last_heard;
  }

 private:
  // A party may run for longer than its certificate lasts.
  void WatchExpiry() {
    constexpr int64_t kDay = int64_t{24} * 3600;
    if (!credentials_) return;
    const int64_t day =
        std::floor(static_cast<double>(std::time(nullptr) - credentials_->expiry.seconds) / kDay);
    if (std::exchange(day_from_expiry_, day).value_or(day) != day)
      credentials_->expiry.WarnIfNear();
  }

  void StartRoutedCalls() {
    std::erase_if(routing_, [&](StreamId id) {
      Call& call = *calls_.at(id);
      if (call.route.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return false;
      const absl::StatusOr<std::string> target = call.route.get();
      if (target.ok()) {
        Start(call, *target);
      } else {
        unborn_.Push({.kind = Event::kClosed,
                      .stream = id,
                      .reason = std::string(target.status().message()),
                      .misconfigured = absl::IsInvalidArgument(target.status()),
                      .forbidden = absl::IsPermissionDenied(target.status())});
        calls_.erase(id);
      }
      return true;
    });
  }

  void Start(Call& call, const std::string& target) {
    call.last_heard = Now();
    call.channel = MakeChannel(call.address, credentials_, call.party, target);
    call.client_context = std::make_unique<grpc::ClientContext>();
    grpc::ClientContext* context = call.client_context.get();
    call.client = call.service == Service::kPeer
                      ? v1::Peer::Stub(call.channel).PrepareAsyncLink(context, queue_.get())
                      : v1::Control::Stub(call.channel).PrepareAsyncAttach(context, queue_.get());
    call.client->StartCall(call.Begin(Call::kStart));
  }

  bool Drive(double deadline, Event* event) {
    const double wait = std::min(deadline - Now(), 3600.0);
    const gpr_timespec until =
        wait <= 0 ? gpr_inf_past(GPR_CLOCK_MONOTONIC)
                  : gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                                 gpr_time_from_micros(std::llround(wait * 1e6), GPR_TIMESPAN));
    void* tag = nullptr;
    bool ok = false;
    while (queue_->AsyncNext(&tag, &ok, until) == grpc::CompletionQueue::GOT_EVENT) {
      const auto [call, step] = *static_cast<Call::Operation*>(tag);
      event->stream = call->id;
      const bool is_event = Complete(*call, step, ok, event);
      if (--call->pending == 0) calls_.erase(event->stream);
      if (is_event) return true;
      if (step == Call::kWrite && writes_ == 0 && wait > 0) break;
    }
    return false;
  }

  Call* FindOpen(StreamId stream) const {
    const auto found = calls_.find(stream);
    return found == calls_.end() || found->second->closed ? nullptr : found->second.get();
  }

  Call& NewCall() {
    Call& call = *(calls_[next_id_] = std::make_unique<Call>());
    call.id = next_id_++;
    return call;
  }

  void Accept() {
    Call& call = NewCall();
    call.server_context = std::make_unique<grpc::ServerContext>();
    grpc::ServerContext* context = call.server_context.get();
    call.server = std::make_unique<grpc::ServerAsyncReaderWriter<v1::Frame, v1::Frame>>(context);
    void* tag = call.Begin(Call::kStart);
    if (service_ == Service::kPeer) {
      peer_.RequestLink(context, call.server.get(), server_queue_, server_queue_, tag);
    } else {
      control_.RequestAttach(context, call.server.get(), server_queue_, server_queue_, tag);
    }
  }

  void WriteNext(Call& call) {
    if (!call.started || call.writing || call.finishing) return;
    if (call.writer.Next(&call.outgoing)) {
      call.writing = true;
      ++writes_;
      if (call.client) call.client->Write(call.outgoing, call.Begin(Call::kWrite));
      if (call.server) call.server->Write(call.outgoing, call.Begin(Call::kWrite));
    } else if (call.ended && call.server) {
      call.finishing = true;
      call.server->Finish(grpc::Status::OK, call.Begin(Call::kFinish));
    }
  }

  // These return whether the owner has something to learn, which is then in `event`.

  bool Complete(Call& call, Call::Step step, bool ok, Event* event) {
    switch (step) {
      case Call::kStart:
        return OnStart(call, ok, event);
      case Call::kRead:
        return ok ? OnFrame(call, event) : OnEnd(call, event);
      case Call::kWrite:
        call.writing = false;
        --writes_;
        if (!ok) call.writer = {};
        WriteNext(call);
        return false;
      case Call::kFinish:
        return ReportClosed(call, call.status.error_message(), event);
    }
    return false;
  }

  bool OnStart(Call& call, bool ok, Event* event) {
    if (call.server && (!ok || stopping_)) return false;
    if (!ok) return OnEnd(call, event);
    if (call.server) Accept();
    call.started = true;
    call.last_heard = Now();
    call.Read();
    WriteNext(call);
    return false;
  }

  bool OnFrame(Call& call, Event* event) {
    call.last_heard = Now();

    absl::StatusOr<bool> whole = false;
    if (!call.closed) whole = call.reader.Add(call.incoming, event);
    call.Read();
    if (whole.ok()) return *whole;
    ReportClosed(call, std::string(whole.status().message()), event);

    Close(call.id);
    return true;
  }

  bool OnEnd(Call& call, Event* event) {
    call.ended = true;
    if (call.server) {
      WriteNext(call);
      return ReportClosed(call, "", event);
    }
    call.finishing = true;
    call.client->Finish(&call.status, call.Begin(Call::kFinish));
    return false;
  }

  bool ReportClosed(Call& call, const std::string& message, Event* event) const {
    if (std::exchange(call.closed, true)) return false;
    *event = {.kind = Event::kClosed,
              .stream = call.id,
              .reason = ExplainCallFailure(message, credentials_.has_value()),
              .distrusted = ExplainDistrust(message).has_value()};
    return true;
  }

  const std::optional<Credentials> credentials_;
  const bool insecure_;
  const std::optional<Proxy> proxy_;
  std::optional<int64_t> day_from_expiry_;
  Service service_ = Service::kPeer;
  v1::Peer::AsyncService peer_;
  v1::Control::AsyncService control_;
  HealthService health_;
  std::unique_ptr<grpc::CompletionQueue> queue_;
  // The same, if this party listens.
  grpc::ServerCompletionQueue* server_queue_ = nullptr;
  std::unique_ptr<grpc::Server> server_;
  std::unordered_map<StreamId, std::unique_ptr<Call>> calls_;
  // The calls that wait for their routes.
  std::vector<StreamId> routing_;
  // The ends of streams that were refused before they began.
  Ring<Event> unborn_;
  StreamId next_id_ = 0;
  int writes_ = 0;
  bool stopping_ = false;
};

}  // namespace

std::unique_ptr<Transport> MakeGrpcTransport(std::optional<Credentials> credentials, bool insecure,
                                             std::optional<Proxy> proxy) {
  return std::make_unique<GrpcTransport>(std::move(credentials), insecure, std::move(proxy));
}

absl::Status CheckPlaintextIsAllowed(const std::string& address, bool uses_tls, bool insecure) {
  ASSIGN_OR_RETURN(const Address parsed, Address::Parse(address));
  if (uses_tls || insecure || parsed.IsLoopback()) return absl::OkStatus();
  return BadInput(address,
                  " is not a loopback address, so plaintext gRPC is refused: give --tls-ca, ",
                  "--tls-cert and --tls-key ('dgdmax init' makes them), or pass --insecure");
}

}  // namespace dgdmax
