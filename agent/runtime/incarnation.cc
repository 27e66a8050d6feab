#include "agent/runtime/incarnation.h"

#include <algorithm>

#include "absl/cleanup/cleanup.h"
#include "agent/analyses/admission.h"
#include "agent/analyses/solver.h"
#include "agent/analyses/solver_checkpoint.h"
#include "agent/links/key_agreement.h"
#include "agent/policy/audit_log.h"
#include "agent/policy/dropout_consent.h"
#include "agent/tables/shard_file.h"
#include "common/job/job.h"
#include "common/job/round_limits.h"
#include "common/log.h"
#include "common/model_file.h"
#include "common/process/process.h"
#include "common/unknown_keys.h"

namespace dgdmax {
namespace {

absl::StatusOr<NeighbourLinks::Wiring> PlanLinks(const v1::CoordinatorMessage& order,
                                                 const AgentOptions& options) {
  const int id = options.id;
  const v1::Begin& begin = order.begin();
  const v1::Neighbourhood& place = begin.neighbourhood();
  NeighbourLinks::Wiring plan{order.incarnation(), begin.link_token()};
  for (const v1::Neighbour& neighbour : place.neighbours()) plan.ids.push_back(neighbour.id());
  plan.has_own_address = !options.advertised_address.empty();
  plan.addresses.assign(begin.addresses().begin(), begin.addresses().end());
  const auto is_neighbour = [&](int other) { return std::ranges::binary_search(plan.ids, other); };
  const auto ascends = [](const auto& ids) {
    return std::ranges::adjacent_find(ids, std::greater_equal()) == ids.end();
  };
  const bool sound =
      place.id() == id && place.rank() >= 0 && place.rank() < place.agents() &&
      plan.addresses.size() == plan.ids.size() && ascends(plan.ids) && ascends(place.children()) &&
      !is_neighbour(id) && (plan.ids.empty() || plan.ids.front() >= 0) &&
      (place.parent() < 0 || is_neighbour(place.parent())) &&
      std::ranges::all_of(place.children(), is_neighbour) && begin.first_round() >= 0;
  if (!sound) return Failure("the coordinator sent a malformed list of neighbours");
  // Both ends may dial.
  if (options.heartbeat_thread) RETURN_IF_ERROR(MakeRoomForConnections(2 * std::ssize(plan.ids)));
  return plan;
}

class Incarnation {
 public:
  Incarnation(const v1::Begin& begin, const Plan& plan, const RunRecord& run,
              const AgentOptions& options, const CheckpointStore& store, Switchboard& switchboard,
              Network& network, Solver& solver, AuditLog& audit)
      : begin_(begin),
        plan_(plan),
        run_(run),
        options_(options),
        store_(store),
        switchboard_(switchboard),
        network_(network),
        solver_(solver),
        audit_(audit) {}

  absl::Status Serve() {
    RETURN_IF_ERROR(TellSetup());
    if (!plan_.task.dry_run()) {
      RETURN_IF_ERROR(begin_.resume_round() < 0 ? AtRound(Start())
                                                : Restore(begin_.resume_round()));
      RETURN_IF_ERROR(Advance(round_));
    }
    while (true) {
      ASSIGN_OR_RETURN(const v1::CoordinatorMessage order, switchboard_.AwaitOrder());
      if (plan_.task.dry_run()) continue;
      if (order.grant_round() > LastRound(plan_.task)) {
        return Failure("the coordinator asked for round ", order.grant_round(),
                       ", which is past the job's --max-rounds");
      }
      if (order.has_grant_round()) RETURN_IF_ERROR(Advance(order.grant_round()));
      if (order.has_confirm()) RETURN_IF_ERROR(Check(/*exact=*/true));
      if (order.has_save()) RETURN_IF_ERROR(Save(order.save()));
      if (order.has_finish()) RETURN_IF_ERROR(Finish(order.finish()));
    }
  }

 private:
  absl::Status AtRound(const absl::Status& status) const {
    return status.ok() ? status : At(absl::StrCat("round ", round_), status);
  }

  absl::Status TellIfRoot(Purpose purpose, v1::AgentMessage message) {
    switchboard_.NotePasses(network_.passes());
    if (!network_.is_root()) return absl::OkStatus();
    RETURN_IF_ERROR(audit_.NoteSending(purpose));
    switchboard_.Tell(std::move(message));
    return absl::OkStatus();
  }

  absl::Status TellSetup() {
    v1::AgentMessage message;
    *message.mutable_setup() = solver_.setup();
    if (run_.run_id != 0) message.set_rows_hash(solver_.rows_hash());
    return TellIfRoot(Purpose::kSummary, std::move(message));
  }

  absl::Status Start() {
    if (begin_.beginning() == 0) return solver_.Start();
    round_ = first_round_ = begin_.first_round();
    return solver_.StartFrom(run_.point);
  }

  absl::Status Restore(int64_t round) {
    const CheckpointStore::Key key{run_.run_id, round};
    v1::AgentCheckpoint header;
    ASSIGN_OR_RETURN(const std::string body, store_.Read(key, &header));
    round_ = saved_round_ = round;
    first_round_ = std::clamp<int64_t>(header.first_round(), 0, round);
    return At(store_.Path(key), RestoreSolver(header, body, solver_));
  }

  absl::Status Advance(int64_t target) {
    RETURN_IF_ERROR(switchboard_.ReachRound(round_));
    while (round_ < target) {
      RETURN_IF_ERROR(AtRound(solver_.Round(round_++ - first_round_)));
      RETURN_IF_ERROR(switchboard_.ReachRound(round_));
    }
    return Check(/*exact=*/false);
  }

  absl::Status Check(bool exact) {
    absl::StatusOr<v1::Check> check = solver_.Check(exact);
    RETURN_IF_ERROR(AtRound(check.status()));
    v1::AgentMessage message;
    *message.mutable_check() = *std::move(check);
    message.mutable_check()->set_round(round_);
    return TellIfRoot(Purpose::kChecks, std::move(message));
  }

  absl::Status Save(const v1::Save& order) {
    v1::AgentCheckpoint header;
    header.set_beginning(begin_.beginning());
    header.set_first_round(first_round_);
    RETURN_IF_ERROR(
        store_.Write({run_.run_id, round_}, EncodeSolver(solver_, header), saved_round_));
    for (const uint64_t replaced : order.replaced_runs()) {
      if (replaced != run_.run_id) store_.Remove(replaced);
    }
    saved_round_ = round_;
    v1::AgentMessage message;
    message.set_saved_round(round_);
    switchboard_.Tell(std::move(message));
    return absl::OkStatus();
  }

  absl::Status Finish(const v1::Finish& order) {
    ASSIGN_OR_RETURN(v1::Outcome outcome, solver_.Finish());
    const std::optional<v1::Model> own = solver_.own_model();
    // Under `dgdmax run`, the state is in the folder that gets the common model anyway.
    if (order.keep_model() && (own || !options_.shares_log) && !options_.state.empty()) {
      RETURN_IF_ERROR(WriteModelFile(options_.state + "/model.json", own ? *own : outcome.model()));
    }
    switchboard_.NotePasses(network_.passes());
    v1::AgentMessage message;
    message.mutable_outcome();
    if (network_.is_root()) {
      RETURN_IF_ERROR(audit_.NoteSending(Purpose::kOutcome));
      *message.mutable_outcome() = std::move(outcome);
    }
    switchboard_.Tell(std::move(message));
    return absl::OkStatus();
  }

  const v1::Begin& begin_;
  const Plan& plan_;
  const RunRecord& run_;
  const AgentOptions& options_;
  const CheckpointStore& store_;
  Switchboard& switchboard_;
  Network& network_;
  Solver& solver_;
  AuditLog& audit_;
  int64_t round_ = 0;
  // Where the method started.
  int64_t first_round_ = 0;
  int64_t saved_round_ = -1;
};

Attendance AttendanceOf(const v1::Begin& begin) {
  const v1::Neighbourhood& place = begin.neighbourhood();
  return {place.agents(), begin.may_lose_sites() || !place.left_out().empty()};
}

absl::Status StartMasks(const v1::CoordinatorMessage& order, const AgentOptions& options,
                        Network& network, Network::Masked what) {
  if (!options.credentials && !options.shares_log) LogWarning(kUnsignedMasksWarning);
  const std::string occasion = absl::StrCat(order.begin().link_token(), " ", order.incarnation(),
                                            " ", order.begin().task().SerializeAsString());
  const Credentials* own = options.credentials ? &*options.credentials : nullptr;
  DropoutConsent consent{AllowsMaskedDropouts(options.site.policy)};
  RETURN_IF_ERROR(AgreeOnMasks(occasion, own, network, what, &consent));
  if (what != Network::Masked::kAllSums) return absl::OkStatus();
  const auto& left_out = order.begin().neighbourhood().left_out();
  std::vector<int> absent(left_out.begin(), left_out.end());
  for (const int site : own != nullptr && own->roster ? own->roster->Sites() : std::vector<int>()) {
    if (site != options.id && !consent.of_sites.contains(site)) absent.push_back(site);
  }
  return HonourDropoutConsent(options.state, absent, consent.of_sites);
}

absl::Status ServeAudited(const v1::CoordinatorMessage& order, const Plan& plan,
                          const RunRecord& run, const AgentOptions& options,
                          const CheckpointStore& store, Switchboard& switchboard, AuditLog& audit) {
  const v1::Begin& begin = order.begin();
  const auto refuse = [&](const absl::Status& reason) {
    RETURN_IF_ERROR(audit.NoteVerdict(reason));
    return reason;
  };
  if (const absl::Status known = CheckTaskIsKnown(begin); !known.ok()) return refuse(known);
  const absl::Status admitted = AdmitTask(plan, AttendanceOf(begin), options.site);
  if (!admitted.ok()) return refuse(admitted);
  // Neighbours would give up on an agent that reads a large file before it answers.
  ASSIGN_OR_RETURN(const NeighbourLinks::Wiring wiring, PlanLinks(order, options));
  if (const absl::Status linked = switchboard.Connect(wiring); !linked.ok()) return refuse(linked);
  absl::StatusOr<DataFile> rows = AdmitRows(plan, options.site);
  if (!rows.ok()) return refuse(rows.status());
  RETURN_IF_ERROR(audit.NoteVerdict(absl::OkStatus()));
  // Before the first pass, so that no agent restores until each knows its own data. Another's could
  // change every size.
  if (plan.reads_rows() && run.round >= 0 && run.data_fingerprint != HashRows(*rows)) {
    return BadInput("its data has changed since the checkpoint of round ", run.round,
                    "; put the data back, or start anew with --overwrite in place of --resume");
  }

  Network network(begin.neighbourhood(), &switchboard,
                  std::bind_front(&AuditLog::NoteSending, &audit));
  const absl::Cleanup count_passes = [&] { switchboard.NotePasses(network.passes()); };
  const auto solver = [&]() -> absl::StatusOr<std::unique_ptr<Solver>> {
    if (plan.privacy.masked) {
      RETURN_IF_ERROR(StartMasks(order, options, network, Network::Masked::kAllSums));
    }
    ASSIGN_OR_RETURN(auto made, MakeSolver(plan, options.site, *std::move(rows), network));
    // Whether a matrix is used depends on the data.
    if (made->sends_matrices() && !network.has_masks() && network.agents() >= kFewestMaskedAgents) {
      RETURN_IF_ERROR(StartMasks(order, options, network, Network::Masked::kMatrices));
    }
    return made;
  }();
  // Some rules can be checked only once the agents have compared their columns.
  if (absl::IsInvalidArgument(solver.status())) return refuse(solver.status());
  RETURN_IF_ERROR(solver.status());
  return Incarnation(begin, plan, run, options, store, switchboard, network, **solver, audit)
      .Serve();
}

}  // namespace

absl::Status ServeIncarnation(const v1::CoordinatorMessage& begin, const RunRecord& run,
                              const AgentOptions& options, const CheckpointStore& store,
                              Switchboard& switchboard) {
  const auto& left_out = begin.begin().neighbourhood().left_out();
  const Plan plan = Compile(begin.begin().task());
  AuditLog audit(options.state,
                 {plan,
                  run.run_id,
                  begin.incarnation(),
                  begin.begin().neighbourhood().agents(),
                  options.coordinator_address,
                  options.credentials.has_value(),
                  {left_out.begin(), left_out.end()}},
                 options.site.policy ? &*options.site.policy : nullptr);
  RETURN_IF_ERROR(audit.NoteSending(Purpose::kPresence));
  absl::Status error = ServeAudited(begin, plan, run, options, store, switchboard, audit);
  if (!switchboard.interrupted()) error.Update(audit.NoteSending(Purpose::kErrors));
  return error;
}

}  // namespace dgdmax
