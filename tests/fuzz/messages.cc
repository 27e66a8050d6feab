// Runs a real coordinator and three agents in simulated time, and lets the input damage messages
// as they arrive. That reaches every phase of a run, which made-up messages would seldom do.

#include <fuzzer/FuzzedDataProvider.h>

#include <map>

#include "agent/runtime/agent.h"
#include "common/net/memory_transport.h"
#include "coordinator/coordinator.h"
#include "tests/fuzz/fuzz_target.h"

namespace dgdmax {
namespace {

constexpr int kAgents = 3;
constexpr double kPatienceSeconds = 5;

enum class Route { kToCoordinator, kFromCoordinator, kBetweenAgents };

// The damage to do to the messages of one route, by their order of arrival.
class Vandal {
 public:
  Vandal(Route route, std::string_view input) : route_(route) {
    FuzzedDataProvider bytes(reinterpret_cast<const uint8_t*>(input.data()), input.size());
    while (bytes.remaining_bytes() > 0) {
      const int victim = bytes.ConsumeIntegral<uint8_t>();
      edits_.emplace(victim, Edit{bytes.ConsumeEnum<Kind>(), bytes.ConsumeIntegral<uint8_t>(),
                                  bytes.ConsumeRandomLengthString()});
    }
  }

  // A party that was told nonsense may rightly wait or work for ever, so every run is cut off.
  bool Exhausted(double now) { return ++steps_ > 20000 || now > 10 * kPatienceSeconds; }

  // Returns false to close the stream instead.
  bool Damage(Route route, Event& event) {
    if (route != route_) return true;
    const auto [first, last] = edits_.equal_range(arrivals_++);
    for (auto edit = first; edit != last; ++edit) {
      if (edit->second.kind == Kind::kClose) return false;
      Apply(edit->second, event);
    }
    return true;
  }

 private:
  enum class Kind { kOverwrite, kAppend, kReplace, kTruncate, kRetag, kClose, kMaxValue = kClose };

  struct Edit {
    Kind kind;
    size_t position;
    std::string text;
  };

  static void Apply(const Edit& edit, Event& event) {
    std::string bytes(event.payload.bytes());
    const size_t position = edit.position % (bytes.size() + 1);
    if (edit.kind == Kind::kOverwrite) bytes.replace(position, edit.text.size(), edit.text);
    if (edit.kind == Kind::kAppend) bytes += edit.text;
    if (edit.kind == Kind::kReplace) bytes = edit.text;
    if (edit.kind == Kind::kTruncate) bytes.resize(position);
    if (edit.kind == Kind::kRetag) event.tag = edit.position;
    event.payload = Payload::Copy(bytes);
  }

  const Route route_;
  std::multimap<int, Edit> edits_;
  int arrivals_ = 0;
  int steps_ = 0;
};

class VandalisedTransport : public Transport {
 public:
  VandalisedTransport(std::unique_ptr<Transport> real, Vandal* vandal)
      : real_(std::move(real)), vandal_(vandal) {}

  absl::StatusOr<std::string> Listen(const std::string& address, Service service) override {
    is_coordinator_ = service == Service::kControl;
    return real_->Listen(address, service);
  }

  StreamId Dial(const std::string& address, Service service, const std::string& party) override {
    const StreamId stream = real_->Dial(address, service, party);
    if (service == Service::kControl) control_stream_ = stream;
    return stream;
  }

  bool Next(double deadline, Event* event) override {
    if (!real_->Next(deadline, event)) return false;
    if (event->kind != Event::kMessage) return true;
    if (vandal_->Exhausted(Now()) || !vandal_->Damage(RouteOf(event->stream), *event)) {
      real_->Close(event->stream);
      *event = {.kind = Event::kClosed, .stream = event->stream, .reason = "cut"};
    }
    return true;
  }

  absl::Status Admit(StreamId stream, const std::string& party) override {
    return real_->Admit(stream, party);
  }
  void Send(StreamId stream, uint64_t tag, const Payload& payload) override {
    real_->Send(stream, tag, payload);
  }
  void Close(StreamId stream) override { real_->Close(stream); }
  bool HasUnsent() const override { return real_->HasUnsent(); }
  double Now() const override { return real_->Now(); }
  double LastHeard(StreamId stream) const override { return real_->LastHeard(stream); }

 private:
  Route RouteOf(StreamId stream) const {
    if (is_coordinator_) return Route::kToCoordinator;
    return stream == control_stream_ ? Route::kFromCoordinator : Route::kBetweenAgents;
  }

  const std::unique_ptr<Transport> real_;
  Vandal* const vandal_;
  bool is_coordinator_ = false;
  StreamId control_stream_ = kNoStream;
};

CoordinatorOptions ShortRunOf(v1::Job job) {
  job.mutable_graph()->set_agents(kAgents);
  job.mutable_task()->mutable_stop()->set_max_rounds(4);
  job.mutable_task()->mutable_stop()->set_check_every(2);
  job.mutable_run()->set_rejoin_wait(kPatienceSeconds);
  job.mutable_run()->set_start_wait(kPatienceSeconds);
  return {.job = job, .topology = BuildTopology(job.graph(), /*seed=*/0).value()};
}

void RunVandalised(const v1::Job& job, const char* rows, Route route, std::string_view input) {
  Vandal vandal(route, input);
  FiberPool pool({.stack_bytes = 256 << 10, .simulated_time = true});
  MemoryHub hub(&pool);
  const auto exhausted = [&] { return vandal.Exhausted(pool.Now()); };
  pool.Add(0, [&] {
    VandalisedTransport transport(hub.Join(), &vandal);
    CoordinatorOptions options = ShortRunOf(job);
    options.stop_requested = exhausted;
    RunBoard board;
    DGDMAX_CHECK(OpenBoard(options, board).ok());
    DGDMAX_CHECK(transport.Listen("coordinator:0", Service::kControl).ok());
    const absl::Status status = RunCoordinator(options, transport, board);
    // Or else the target would test nothing but a refusal.
    DGDMAX_CHECK(status.ok() || !input.empty());
  });
  const std::string data = FileInMemory(0, rows);
  for (int id = 0; id < kAgents; ++id) {
    pool.Add(0, [&, id] {
      VandalisedTransport transport(hub.Join(), &vandal);
      const AgentOptions options = {.id = id,
                                    .site = {.data = {data}, .allow_shared_dual = true},
                                    .coordinator_address = "coordinator:0",
                                    .advertised_address = absl::StrCat("agent-", id, ":0"),
                                    .coordinator_wait = kPatienceSeconds,
                                    .stop_requested = exhausted};
      DGDMAX_CHECK(transport.Listen(options.advertised_address, Service::kPeer).ok());
      RunAgent(options, transport).IgnoreError();
    });
  }
  pool.Run();
}

FuzzTarget MessageTarget(const std::string& name, Route route, const char* rows,
                         const std::vector<std::string>& job_texts) {
  const auto run = [=, jobs = JobsFromYaml(job_texts)](std::string_view input) {
    const v1::Job& job = TakeJob(jobs, input);
    RunVandalised(job, rows, route, input);
  };
  const auto seeds = [count = job_texts.size()] {
    std::vector<std::string> inputs;
    for (char job = 0; job < count; ++job) {
      inputs.push_back({job});
      // Read from the end: the victim, the kind of edit and its position.
      for (char victim = 0; victim < 100; victim += 3) inputs.push_back({job, 1, 5, 0, victim});
    }
    return inputs;
  };
  return {name, run, seeds};
}

}  // namespace

std::vector<FuzzTarget> MessageTargets() {
  const std::vector<std::string> solves = {
      "",
      "method: gdmax-qn",
      "{dual: shared, eta_x: 0.1}",
      "{method: gdmax-newton, l1: 0.01}",
      "metric: matrix",
      "{problem: glm, method: auto, loss: softmax, covariance: sandwich}",
      "{problem: group-dro, method: auto, regret: true, uncertainty: kl, calibrate: true}"};
  return {
      MessageTarget("coordinator-messages", Route::kToCoordinator, kSampleLibsvm, solves),
      MessageTarget("agent-messages", Route::kFromCoordinator, kSampleLibsvm, solves),
      MessageTarget("peer-messages", Route::kBetweenAgents, kSampleLibsvm, solves),
      MessageTarget("masked-messages", Route::kBetweenAgents, kSampleCsv,
                    {"{secure_aggregation: true, method: gdmax-qn, min_cell: 2, holdout: 0.3}",
                     "{secure_aggregation: true, method: gdmax, min_cell: 2, problem: group-dro}",
                     "{secure_aggregation: true, method: gda, problem: quadratic}"}),
      MessageTarget("schema-merge", Route::kBetweenAgents, kSampleCsv,
                    {"dry_run: true", "{holdout: 0.3, standardize: true}",
                     "{problem: group-dro, group: site}",
                     "{problem: group-dro, group_by: '@site,@label', row_weight: age}"}),
  };
}

}  // namespace dgdmax
