#include "coordinator/round_driver.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

#include "absl/strings/str_join.h"
#include "common/job/job.h"
#include "common/job/round_limits.h"
#include "common/log.h"
#include "common/process/process.h"
#include "common/unknown_keys.h"
#include "coordinator/live_graph.h"
#include "coordinator/output/run_folder.h"
#include "coordinator/report/report.h"

namespace dgdmax {
namespace {

using Message = v1::AgentMessage;
// By site.
using Answers = std::map<int, Message>;

// The round of the newest checkpoint that all agents hold, or -1.
int64_t NewestCommonCheckpoint(const Answers& answers) {
  if (answers.empty()) return -1;
  const auto& first = answers.begin()->second.ready().checkpoints();
  std::set<int64_t> common(first.begin(), first.end());
  for (const auto& [site, answer] : answers) {
    const auto& held = answer.ready().checkpoints();
    std::erase_if(common, [&](int64_t round) { return std::ranges::count(held, round) == 0; });
  }
  return common.empty() ? -1 : std::max<int64_t>(*common.rbegin(), -1);
}

// "agent 1 and agent 4", or nothing if all hold one.
std::string AgentsWithoutCheckpoint(const Answers& answers) {
  constexpr size_t kMostNamed = 10;
  std::vector<std::string> names;
  for (const auto& [site, answer] : answers) {
    if (answer.ready().checkpoints().empty() && names.size() < kMostNamed)
      names.push_back(absl::StrCat("agent ", site));
  }
  return absl::StrJoin(names, " and ");
}

void AddWork(const v1::Work& earlier, v1::Work& work) {
  work.set_exchanges(work.exchanges() + earlier.exchanges());
  work.set_tree_passes(work.tree_passes() + earlier.tree_passes());
  work.set_peer_bytes(work.peer_bytes() + earlier.peer_bytes());
  work.set_x_gradients(work.x_gradients() + earlier.x_gradients());
  work.set_y_gradients(work.y_gradients() + earlier.y_gradients());
  work.set_rows_touched(work.rows_touched() + earlier.rows_touched());
}

bool IsFinite(const v1::Check& check) {
  return std::isfinite(check.objective() + check.stationarity() + check.prox_gradient() +
                       check.consensus_error() + check.dual_residual());
}

// Takes the agents from check to check, and begins a new incarnation after each fault.
class RoundDriver {
 public:
  RoundDriver(const CoordinatorOptions& options, Transport& transport, RunBoard& board, Crew& crew)
      : options_(options),
        run_(options.job.run()),
        stop_(options.job.task().stop()),
        last_round_(LastRound(options.job.task())),
        folder_(options.folder),
        transport_(transport),
        board_(board),
        crew_(crew),
        graph_(options, crew, board),
        course_(graph_.course()) {}

  // Returns the run's last status.
  absl::StatusOr<RunStatus> Run() {
    RETURN_IF_ERROR(graph_.Start());
    for (double pause = 0;;) {
      RETURN_IF_ERROR(crew_.Gather(pause, folder_ == nullptr ? 0 : folder_->incarnation()));
      ASSIGN_OR_RETURN(const bool replanned, graph_.TakeDropouts());
      if (replanned) {
        set_up_ = false;
        furthest_round_ = -1;
        faults_in_a_row_ = 0;
      }
      absl::StatusOr<RunStatus> ending = RunIncarnation();
      if (!absl::IsAborted(ending.status())) return ending;
      v1::CoordinatorMessage halt;
      halt.set_halt(true);
      crew_.SendToAll(halt);
      // On a thin line, the next Begin would wait behind packets that nobody wants.
      crew_.relay().Carry({});
      ASSIGN_OR_RETURN(pause, NoteFault(std::string(ending.status().message())));
    }
  }

 private:
  int root() const { return graph_.topology().root_site(); }

  absl::StatusOr<RunStatus> RunIncarnation() {
    RETURN_IF_ERROR(Begin());
    if (options_.job.task().dry_run()) return RunStatus::kDryRun;
    int64_t round = saved_round_ >= 0 ? saved_round_ : course_.first_round();
    for (bool first = true;; first = false) {
      ASSIGN_OR_RETURN(v1::Check check, AwaitCheck(round));
      std::optional<RunStatus> ending = EndingAt(check);
      if (check.provisional() && ending) {
        v1::CoordinatorMessage order;
        order.set_confirm(true);
        crew_.SendToAll(order);
        ASSIGN_OR_RETURN(check, AwaitCheck(round));
      }
      if (first) RETURN_IF_ERROR(Rewind(round));
      RETURN_IF_ERROR(Record(check));
      // The caller may ask to stop on seeing a check, and the run then ends on the next exact one.
      if (!check.provisional()) ending = EndingAt(check);
      const bool leaving = crew_.anyone_leaving();
      const bool saves = ending || leaving || IsCheckpointDue(round);
      round += std::min(check_every_ - round % check_every_, last_round_ - round);
      v1::CoordinatorMessage next;
      if (ending) next.mutable_finish()->set_keep_model(ending != RunStatus::kInterrupted);
      if (!ending && !leaving) next.set_grant_round(round);
      RETURN_IF_ERROR(SaveAndOrder(saves && folder_ != nullptr, check, next));
      if (ending) return AwaitOutcome(*ending);
      if (leaving) return crew_.DismissLeaver();
      if (first) clock_origin_ = transport_.Now() - seconds_;
    }
  }

  absl::StatusOr<v1::Check> AwaitCheck(int64_t round) {
    ASSIGN_OR_RETURN(Message message, crew_.AwaitFrom(root(), Message::kCheck));
    if (message.check().round() != round) return Failure("the root agent checked the wrong round");
    AddWork(course_.earlier_work(), *message.mutable_check()->mutable_work());
    return std::move(*message.mutable_check());
  }

  absl::Status Begin() {
    SetStatus(faults_in_a_row_ == 0 ? RunStatus::kStarting : RunStatus::kRecovering);
    v1::CoordinatorMessage order;
    order.mutable_prepare()->set_run_id(folder_ == nullptr ? 0 : folder_->run_id());
    order.mutable_prepare()->set_beginning(course_.beginning());
    crew_.SendToAll(order);
    // At the first attempt of a new run, no agent has a checkpoint to tell of or a link to close.
    Answers answers;
    if (std::exchange(has_begun_, true) || (folder_ != nullptr && folder_->resumes())) {
      ASSIGN_OR_RETURN(answers, crew_.AwaitFromAll(Message::kReady));
    }
    saved_round_ = NewestCommonCheckpoint(answers);
    LogWhereItResumes(answers);

    v1::Begin& begin = *order.mutable_begin();
    *begin.mutable_task() = options_.job.task();
    NameKeysOfTask(begin);
    begin.set_link_token(UniqueToken());
    begin.set_resume_round(saved_round_);
    RETURN_IF_ERROR(graph_.SendBegin(order));
    ASSIGN_OR_RETURN(const Message message, crew_.AwaitFrom(root(), Message::kSetup));
    rows_hash_ = message.rows_hash();
    // An agent that holds a checkpoint has checked its own rows.
    if (saved_round_ < 0 && course_.has_rows_hash() && course_.rows_hash() != rows_hash_) {
      const std::string bare = AgentsWithoutCheckpoint(answers);
      return BadInput("the data of ", bare.empty() ? "an agent" : bare,
                      " has changed since this run began; put the data back, ",
                      "or start anew with --overwrite in place of --resume");
    }
    const int64_t rows = message.setup().data().rows();
    if (course_.dropouts().empty()) course_.set_first_rows(rows);
    if (!std::exchange(set_up_, true)) LogSetup(message.setup());
    check_every_ = RoundsBetweenChecks(options_.job.task(), message.setup());
    board_.Edit([&](RunView& view) {
      view.setup = message.setup();
      view.lost_rows = std::max<int64_t>(course_.first_rows() - rows, 0);
      AddRoundFigures(options_.job.task(), &view.setup);
    });
    return absl::OkStatus();
  }

  void LogWhereItResumes(const Answers& answers) const {
    if (saved_round_ >= 0) return LogInfo("going on from the checkpoint of round ", saved_round_);
    if (folder_ == nullptr || !folder_->resumes()) return;
    if (!course_.dropouts().empty())
      return LogInfo("going on from the model of round ", course_.first_round());
    const std::string bare = AgentsWithoutCheckpoint(answers);
    LogWarning(bare.empty() ? "the agents hold no checkpoint in common"
                            : bare + " holds no sound checkpoint of this run",
               ", so all start again from round 0");
  }

  void LogSetup(const v1::Setup& setup) const {
    if (options_.job.task().method().method() == v1::METHOD_KIND_AUTO) {
      LogInfo("--method auto chose ", Printable(setup.method()),
              setup.has_data() ? absl::StrCat(" for ", setup.data().features(), " features") : "");
    }
    if (!setup.has_data()) return;
    LogInfo(DescribeDataBriefly(setup.data()));
    for (const std::string& warning : setup.data().warnings()) LogWarning(warning);
  }

  absl::Status Rewind(int64_t round) {
    std::vector<v1::Check> earlier;
    if (folder_ != nullptr) {
      ASSIGN_OR_RETURN(earlier, folder_->Rewind(round));
    }
    if (!earlier.empty()) seconds_ = std::max(seconds_, earlier.back().seconds());
    clock_origin_.reset();
    last_checkpoint_end_ = transport_.Now();
    board_.Edit([&](RunView& view) { view.checks = std::move(earlier); });
    SetStatus(RunStatus::kRunning);
    return absl::OkStatus();
  }

  absl::Status Record(v1::Check& check) {
    if (!IsFinite(check)) {
      return Diverged("agent ", root(), ": round ", check.round(),
                      ": the objective or its gradient is not finite; take smaller steps, or leave "
                      "them automatic");
    }
    if (clock_origin_) seconds_ = transport_.Now() - *clock_origin_;
    check.set_seconds(seconds_);
    if (check.round() > furthest_round_) {
      furthest_round_ = check.round();
      crew_.NoteAdvance();
      faults_in_a_row_ = 0;
    }
    board_.Edit([&](RunView& view) { AppendThinned(check, &view.checks); });
    options_.on_check(check);
    return folder_ == nullptr ? absl::OkStatus() : folder_->Append(check);
  }

  // Empty if the run goes on.
  std::optional<RunStatus> EndingAt(const v1::Check& check) const {
    const bool at_limit = check.round() >= last_round_;
    // A resumed run may begin between two checks, where an undisturbed one would not have stopped.
    const bool on_schedule = check.round() % check_every_ == 0 || at_limit;
    const bool within_tol = stop_.tol() > 0 && check.stationarity() <= stop_.tol();
    if (on_schedule && within_tol && check.fits_left() == 0) return RunStatus::kConverged;
    if (at_limit) return RunStatus::kRoundLimit;
    if (options_.stop_requested()) return RunStatus::kInterrupted;
    return std::nullopt;
  }

  bool IsCheckpointDue(int64_t round) const {
    constexpr double kWorkPerCheckpointCost = 40;
    constexpr double kShortestGap = 1;
    // The one at round 0 pins the data and the job, so that --resume can tell if they change.
    if (saved_round_ < 0) return true;
    if (run_.has_checkpoint_every()) return round - saved_round_ >= run_.checkpoint_every();
    return transport_.Now() - last_checkpoint_end_ >=
           std::max(kShortestGap, kWorkPerCheckpointCost * last_checkpoint_cost_);
  }

  // Sends `next`, after a checkpoint if it `saves`.
  absl::Status SaveAndOrder(bool saves, const v1::Check& check,
                            const v1::CoordinatorMessage& next) {
    const int64_t round = check.round();
    if (!saves || round == saved_round_) {
      crew_.SendToAll(next);
      return absl::OkStatus();
    }
    const double start = transport_.Now();
    v1::CoordinatorMessage order;
    const std::set<uint64_t>& replaced = folder_->replaced_runs();
    order.mutable_save()->mutable_replaced_runs()->Add(replaced.begin(), replaced.end());
    crew_.SendToAll(order);
    // Only a run that has moved on since its finished model may lose a site.
    if (round > folder_->saved_round()) crew_.set_finished(false);
    course_.set_rows_hash(rows_hash_);
    *course_.mutable_work() = check.work();
    RETURN_IF_ERROR(folder_->SaveCheckpoint(round, crew_.incarnation(), course_));
    // An agent obeys in order, so a distant one need not wait a round trip for `next`. One on this
    // machine would take the cores with it, and make the checkpoint look dearer than it is.
    if (crew_.is_remote()) crew_.SendToAll(next);
    RETURN_IF_ERROR(crew_.AwaitFromAll(Message::kSavedRound).status());
    if (!crew_.is_remote()) crew_.SendToAll(next);
    saved_round_ = round;
    last_checkpoint_end_ = transport_.Now();
    last_checkpoint_cost_ = last_checkpoint_end_ - start;
    board_.Edit([&](RunView& view) {
      ++view.checkpoints;
      view.checkpoint_seconds += last_checkpoint_cost_;
    });
    return absl::OkStatus();
  }

  absl::StatusOr<RunStatus> AwaitOutcome(RunStatus ending) {
    ASSIGN_OR_RETURN(Answers answers, crew_.AwaitFromAll(Message::kOutcome));
    Message& message = answers[root()];
    for (const std::string& warning : message.outcome().warnings()) LogWarning(Printable(warning));
    if (folder_ != nullptr) RETURN_IF_ERROR(folder_->WriteModel(message.outcome().model()));
    board_.Edit([&](RunView& view) { view.outcome = std::move(*message.mutable_outcome()); });
    return ending;
  }

  // Returns how long to pause, or an error once faults have kept the run from advancing for too
  // long.
  absl::StatusOr<double> NoteFault(const std::string& fault) {
    constexpr int kFaultsAlwaysBorne = 3;
    const double now = transport_.Now();
    if (faults_in_a_row_++ == 0) troubled_since_ = now;
    // Each link has its own wait, and it takes a few attempts to find all that are dead.
    const double patience = options_.job.graph().reroute()
                                ? 2 * run_.rejoin_wait() + 6 * run_.heartbeat_timeout()
                                : run_.rejoin_wait();
    if (faults_in_a_row_ > kFaultsAlwaysBorne && now - troubled_since_ > patience) {
      return Failure(fault, "; the run has not advanced for ", patience, " s (--rejoin-wait)");
    }
    if (std::exchange(last_fault_, fault) != fault || faults_in_a_row_ == 1) LogWarning(fault);
    SetStatus(RunStatus::kRecovering, fault);
    board_.Edit([](RunView& view) { ++view.recoveries; });
    return std::min(2.0, 0.025 * std::exp2(faults_in_a_row_));
  }

  void SetStatus(RunStatus status, const std::string& message = "") {
    board_.Edit([&](RunView& view) {
      view.status = status;
      if (status != RunStatus::kRecovering || !message.empty()) view.message = message;
    });
  }

  const CoordinatorOptions& options_;
  const v1::RunOptions& run_;
  const v1::StopOptions& stop_;
  const int64_t last_round_;
  RunFolder* const folder_;
  Transport& transport_;
  RunBoard& board_;
  Crew& crew_;
  LiveGraph graph_;
  v1::Course& course_;

  bool has_begun_ = false;
  bool set_up_ = false;
  uint64_t rows_hash_ = 0;
  int64_t check_every_ = 1;

  double seconds_ = 0;
  // Unset until this incarnation's first round is granted.
  std::optional<double> clock_origin_;

  int64_t saved_round_ = -1;
  double last_checkpoint_end_ = 0;
  double last_checkpoint_cost_ = 0;

  int64_t furthest_round_ = -1;
  int faults_in_a_row_ = 0;
  double troubled_since_ = 0;
  std::string last_fault_;
};

}  // namespace

absl::StatusOr<RunStatus> DriveRounds(const CoordinatorOptions& options, Transport& transport,
                                      RunBoard& board, Crew& crew) {
  return RoundDriver(options, transport, board, crew).Run();
}

}  // namespace dgdmax
