#include "agent/analyses/solver.h"

#include <gmock/gmock.h>

#include <atomic>
#include <cstdlib>
#include <map>
#include <vector>

#include "absl/strings/str_split.h"
#include "agent/analyses/admission.h"
#include "agent/analyses/solver_checkpoint.h"
#include "agent/links/key_agreement.h"
#include "common/base/random.h"
#include "common/checkpoint_store.h"
#include "common/job/keys.h"
#include "tests/support/agents.h"
#include "tests/support/lone_agent.h"
#include "tests/support/testing.h"

namespace {
std::atomic<int64_t> allocations = 0;
}

// Eigen calls malloc itself, so the linker sends the program's calls of it here.
extern "C" void* __real_malloc(size_t bytes);
extern "C" void* __wrap_malloc(size_t bytes) {
  ++allocations;
  return __real_malloc(bytes);
}

void* operator new(size_t bytes, std::align_val_t alignment) {
  ++allocations;
  const auto unit = static_cast<size_t>(alignment);
  return std::aligned_alloc(unit, (bytes / unit + 1) * unit);
}
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept { std::free(memory); }

void* operator new(size_t bytes, const std::nothrow_t& /*tag*/) noexcept {
  return std::malloc(bytes + 1);
}
void* operator new(size_t bytes) {
  void* memory = operator new(bytes, std::nothrow);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, size_t /*bytes*/) noexcept { std::free(memory); }

namespace dgdmax {
namespace {

class SavedState : public StateVisitor {
 public:
  void Visit(const std::string& name, Numbers values) override {
    std::vector<double> copy(values.begin(), values.end());
    Move(vectors_, name, copy);
    std::ranges::copy(copy, values.begin());
  }
  void Visit(const std::string& name, int64_t& value) override { Move(integers_, name, value); }

  bool restoring = false;

 private:
  template <typename Value>
  void Move(std::map<std::string, Value>& store, const std::string& name, Value& value) {
    if (restoring) {
      value = store.at(name);
    } else {
      EXPECT_TRUE(store.emplace(name, value).second) << name << " is visited twice";
    }
  }

  std::map<std::string, std::vector<double>> vectors_;

  std::map<std::string, int64_t> integers_;
};

absl::Status RunRounds(Solver& solver, int64_t from, int64_t to) {
  for (int64_t round = from; round < to; ++round) RETURN_IF_ERROR(solver.Round(round));
  return absl::OkStatus();
}

// The parameter is a task, as job keys.
class EveryMethod : public testing::TestWithParam<const char*> {
 protected:
  static constexpr int kAgents = 3;
  static constexpr int64_t kRounds = 125;

  EveryMethod() {
    for (const std::string& pair : std::vector<std::string>(absl::StrSplit(GetParam(), ' '))) {
      const std::pair<std::string, std::string> key = absl::StrSplit(pair, '=');
      EXPECT_OK(FindJobKey(key.first)->Set(key.second, key.first, job_));
    }
    Random random(5);
    for (int agent = 0; agent < kAgents; ++agent) {
      std::string text;
      for (int row = 0; row < 20 + 9 * agent; ++row) {
        const double signal = random.Normal();
        absl::StrAppend(&text, signal + random.Normal() > 0 ? "1" : "-1");
        for (int column = 1; column <= 30; ++column) {
          absl::StrAppend(&text, " ", column, ":", signal + random.Normal() / column + agent);
        }
        text += "\n";
      }
      files_.push_back(folder_.Write(absl::StrCat(agent, ".libsvm"), text));
    }
  }

  // Runs `body` on a new solver at each agent, and returns the root's last check and outcome.
  std::pair<v1::Check, v1::Outcome> Run(const std::function<absl::Status(Solver&, int id)>& body,
                                        int threads = 2) {
    std::pair<v1::Check, v1::Outcome> last;
    EXPECT_OK(RunAgents(
        NamedTopology("line", kAgents),
        [&](Network& network) -> absl::Status {
          const Site site{.data = {files_[network.rank()]}, .allow_shared_dual = true};
          ASSIGN_OR_RETURN(DataFile rows, AdmitRows(Compile(job_.task()), site));
          ASSIGN_OR_RETURN(const auto solver,
                           MakeSolver(Compile(job_.task()), site, std::move(rows), network));
          if (solver->sends_matrices()) {
            RETURN_IF_ERROR(AgreeOnMasks("test", nullptr, network, Network::Masked::kMatrices));
          }
          RETURN_IF_ERROR(body(*solver, network.rank()));
          ASSIGN_OR_RETURN(const v1::Check check, solver->Check(/*exact=*/true));
          ASSIGN_OR_RETURN(const v1::Outcome outcome, solver->Finish());
          if (network.is_root()) last = {check, outcome};
          return absl::OkStatus();
        },
        threads));
    EXPECT_EQ(last.second.model().weights_size(),
              job_.task().problem().loss() == v1::LOSS_KIND_SOFTMAX ? 60 : 30);
    return last;
  }

 private:
  TemporaryFolder folder_;
  v1::Job job_;
  std::vector<std::string> files_;
};

TEST_P(EveryMethod, ChecksChangeNeitherTheIteratesNorTheMethodsWork) {
  auto [unchecked, outcome] = Run([](Solver& solver, int) {
    RETURN_IF_ERROR(solver.Start());
    return RunRounds(solver, 0, kRounds);
  });
  auto [checked, checked_outcome] = Run([](Solver& solver, int) {
    RETURN_IF_ERROR(solver.Start());
    for (int64_t round = 0; round < kRounds; ++round) {
      RETURN_IF_ERROR(solver.Check(/*exact=*/true).status());
      RETURN_IF_ERROR(solver.Round(round));
    }
    return absl::OkStatus();
  });
  EXPECT_EQ(checked_outcome.SerializeAsString(), outcome.SerializeAsString());
  EXPECT_GT(checked.work().peer_bytes(), unchecked.work().peer_bytes());
  checked.mutable_work()->set_peer_bytes(unchecked.work().peer_bytes());
  EXPECT_EQ(checked.DebugString(), unchecked.DebugString());
}

TEST_P(EveryMethod, ARestoredRunGivesTheSameBytesAndCounters) {
  for (const int64_t saved_at : {0, 2, 7, 30, 103}) {
    SCOPED_TRACE(saved_at);
    std::vector<SavedState> states(kAgents);
    const auto [check, outcome] = Run([&](Solver& solver, int id) {
      RETURN_IF_ERROR(solver.Start());
      RETURN_IF_ERROR(RunRounds(solver, 0, saved_at));
      RETURN_IF_ERROR(solver.Check(/*exact=*/true).status());
      solver.VisitState(states[id]);
      return RunRounds(solver, saved_at, kRounds);
    });
    for (const bool check_again : {false, true}) {
      const auto [restored_check, restored_outcome] = Run([&](Solver& solver, int id) {
        states[id].restoring = true;
        solver.VisitState(states[id]);
        if (check_again) RETURN_IF_ERROR(solver.Check(/*exact=*/true).status());
        return RunRounds(solver, saved_at, kRounds);
      });
      EXPECT_EQ(restored_check.DebugString(), check.DebugString());
      EXPECT_EQ(restored_outcome.SerializeAsString(), outcome.SerializeAsString());
    }
  }
}

TEST(StoredSolver, StateThatDoesNotFitTheJobIsRefusedByName) {
  v1::Task task;
  task.mutable_problem()->set_problem(v1::PROBLEM_KIND_QUADRATIC);
  LoneAgent agent;
  const std::unique_ptr<Solver> solver = MakeSolver(Compile(task), {}, {}, agent.network()).value();
  ASSERT_OK(solver->Start());
  const std::string file = EncodeSolver(*solver);
  v1::AgentCheckpoint header;
  const std::string_view body = DecodeCheckpoint(file, &header).value();
  EXPECT_OK(RestoreSolver(header, body, *solver));

  v1::AgentCheckpoint shortened = header;
  shortened.mutable_vectors(0)->set_size(1);
  EXPECT_TRUE(IsBadInput(RestoreSolver(shortened, body, *solver), "'x_v_y' does not fit"));
  for (auto& integer : *header.mutable_integers()) {
    if (integer.name() == "secant_count") integer.set_value(1000);
  }
  EXPECT_TRUE(IsBadInput(RestoreSolver(header, body, *solver), "'secant_count' does not fit"));
}

// On one thread, because the depth of the transport's queues depends on timing.
TEST_P(EveryMethod, RoundsDoNotAllocateAtAnyAgent) {
  // The network's buffers grow in the first epochs.
  constexpr int64_t kWarmUp = 30;
  constexpr int64_t kCounted = 500;
  const auto count_allocations = [](Solver& solver, int) {
    RETURN_IF_ERROR(solver.Start());
    RETURN_IF_ERROR(RunRounds(solver, 0, kWarmUp));
    const int64_t before = allocations;
    RETURN_IF_ERROR(RunRounds(solver, kWarmUp, kCounted));
    EXPECT_EQ(allocations - before, 0);
    // No agent gets this far ahead, so none has left the rounds while another still counts.
    return RunRounds(solver, kCounted, kCounted + kAgents + 1);
  };
  Run(count_allocations, /*threads=*/1);
}

TEST(Allocations, AreCountedForEigenAndForMessages) {
  const int64_t before = allocations;
  const Vector vector = Vector::Ones(before + 1);
  const Payload payload = Payload::Allocate(8);
  EXPECT_EQ(allocations - before, 2);
}

INSTANTIATE_TEST_SUITE_P(Solver, EveryMethod,
                         testing::Values("robustness=10", "dual=shared l1=0.01 start=random",
                                         "robustness=0", "eta_x=0.001", "eta_x=0.001 dual=shared",
                                         "method=gdmax-qn robustness=100",
                                         "method=gdmax-qn l1=0.01 dual=shared"));

INSTANTIATE_TEST_SUITE_P(
    Matrices, EveryMethod,
    testing::Values("method=gdmax-newton robustness=10", "method=gdmax-newton problem=auc l1=0.01",
                    "method=gdmax-newton problem=group-dro prox_g=group-lasso:0.01,4",
                    "method=gdmax-newton start=normal robustness=1e4",
                    "metric=matrix prox_g=squared-l2:0.1",
                    "metric=matrix method=gdmax-qn problem=auc"));

INSTANTIATE_TEST_SUITE_P(
    OtherLosses, EveryMethod,
    testing::Values(
        "loss=softmax uncertainty=kl site_intercepts=true",
        "loss=squared problem=group-dro regret=true uncertainty=cvar tail=0.8",
        "method=gdmax-newton problem=group-dro site_intercepts=true site_figures=false"));

INSTANTIATE_TEST_SUITE_P(Minibatches, EveryMethod,
                         testing::Values("method=gt-gda batch_size=4 estimator=saga",
                                         "method=dream mixing_rounds=2 batch_size=22"));

INSTANTIATE_TEST_SUITE_P(Baselines, EveryMethod,
                         testing::Values("method=gdmax problem=group-dro", "method=gda problem=auc",
                                         "method=gt-gda", "method=dream mixing_rounds=2"));

INSTANTIATE_TEST_SUITE_P(
    OtherProblems, EveryMethod,
    testing::Values("problem=group-dro", "problem=auc prox_g=l1-ball:1",
                    "problem=quadratic dimension=30",
                    "problem=quadratic dimension=30 steps=theory inner_schedule=paper"));

}  // namespace
}  // namespace dgdmax
