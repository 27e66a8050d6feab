#include "agent/runtime/agent.h"

#include <exception>
#include <new>

#include "agent/runtime/incarnation.h"
#include "common/log.h"
#include "common/tls/credentials.h"
#include "proto/checkpoint.pb.h"

namespace dgdmax {
namespace {

class Agent {
 public:
  Agent(const AgentOptions& options, Transport& transport)
      : options_(options),
        store_(options.state, AgentName(options.id)),
        switchboard_(options, &transport) {}

  absl::StatusOr<int> Run() {
    while (true) {
      ASSIGN_OR_RETURN(const v1::CoordinatorMessage order, switchboard_.AwaitOrder());
      if (order.has_end()) {
        const int status = End(order.end());
        if (!options_.stays) return status;
        if (options_.stop_requested()) return kExitDone;
      }
      if (order.has_prepare()) Prepare(order.prepare());
      if (order.has_begin()) Serve(order);
    }
  }

 private:
  void Prepare(const v1::Prepare& order) {
    run_ = {order.run_id()};
    store_.Revive(run_.run_id);
    v1::AgentMessage message;
    v1::Ready& ready = *message.mutable_ready();
    for (const CheckpointStore::Key& key : store_.List()) {
      if (key.run_id != run_.run_id) continue;
      v1::AgentCheckpoint header;
      const absl::Status sound = store_.Read(key, &header).status();
      if (sound.ok()) {
        if (header.beginning() == order.beginning()) ready.add_checkpoints(key.round);
        if (run_.round >= 0) continue;
        run_ = {key.run_id, key.round, header.data_fingerprint()};
        if (order.beginning() != 0) run_.point.Swap(header.mutable_point());
      } else if (absl::IsDataLoss(sound)) {
        LogWarning("agent ", options_.id, " skips a damaged checkpoint: ", sound.message());
      } else {
        return ReportFailure(sound);
      }
    }
    switchboard_.Tell(std::move(message));
  }

  void Serve(const v1::CoordinatorMessage& begin) {
    absl::Status error;
    try {
      error = ServeIncarnation(begin, run_, options_, store_, switchboard_);
    } catch (const std::bad_alloc&) {
      error = Failure("out of memory");
    } catch (const std::exception& thrown) {
      error = WithPrivateDetail(Failure("an exception was thrown"), thrown.what());
    }
    if (!switchboard_.interrupted()) {
      ReportFailure(error);
      // Closing the links now would make the neighbours report a loss, and hide the cause.
      switchboard_.AwaitInterruption();
    }
    switchboard_.Disconnect();
  }

  void ReportFailure(const absl::Status& error) {
    v1::AgentMessage message;
    v1::AgentFailure& failure = *message.mutable_failure();
    if (options_.shares_log) {
      failure.set_local_detail(Printable(PrivateDetailOf(error)));
    } else {
      Log(LogLevel::kError, absl::StrCat("agent ", options_.id, ": ", LocalMessage(error)));
    }
    if (absl::IsInvalidArgument(error)) failure.set_kind(v1::AgentFailure::KIND_BAD_INPUT);
    if (IsDiverged(error)) failure.set_kind(v1::AgentFailure::KIND_DIVERGED);
    failure.set_message(Printable(std::string(error.message())));
    switchboard_.Tell(std::move(message));
  }

  int End(const v1::End& order) {
    // Enough to resume the last few with another tolerance.
    constexpr size_t kRunsKept = 4;
    const uint64_t run_id = std::exchange(run_, {}).run_id;
    if (options_.stays && order.run_is_over() && run_id != 0) {
      const absl::Status retired = store_.Retire(run_id, kRunsKept);
      if (!retired.ok()) LogWarning(retired.message());
    }
    const int status = order.exit_status();
    const bool went_well = status == kExitDone || status == kExitStoppedEarly;
    if (!options_.shares_log) {
      Log(went_well ? LogLevel::kInfo : LogLevel::kError,
          absl::StrCat(
              "agent ", options_.id,
              options_.stays && !options_.stop_requested() ? " waits for another job: " : " ends: ",
              order.message()));
    }
    return went_well || status == kExitBadInput ? status : kExitFailed;
  }

  const AgentOptions& options_;
  const CheckpointStore store_;
  Switchboard switchboard_;
  RunRecord run_;
};

}  // namespace

absl::StatusOr<int> RunAgent(const AgentOptions& options, Transport& transport) {
  return Agent(options, transport).Run();
}

}  // namespace dgdmax
