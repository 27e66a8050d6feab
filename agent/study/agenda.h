#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "agent/collectives/pass.h"

namespace dgdmax {

// The steps that wait for the next pass along the tree. A step is this agent's terms, and a
// function that says what their total means. That function may add steps for the pass after.
//
// All agents add the same steps in the same order. Independent chains of steps then share their
// passes, and yet end as if each had run after the one before: the error is that of the earliest
// step, and no function of a later step is called once it is known.
class Agenda {
 public:
  using Meaning = std::function<void(ConstSpan totals)>;

  explicit Agenda(Network& network) : network_(network) {}

  Network& network() { return network_; }

  void Sum(Purpose purpose, std::vector<double> terms, Meaning then, bool is_deferrable = false);
  // A Sum that Complete does not wait for, since no later stage needs it.
  void DeferrableSum(Purpose purpose, std::vector<double> terms, Meaning then) {
    Sum(purpose, std::move(terms), std::move(then), /*is_deferrable=*/true);
  }
  // The largest of the agents' whole numbers from 0 to below `limit`, in one pass for each 9 bits.
  void Largest(Purpose purpose, int64_t own, int64_t limit, std::function<void(int64_t)> then);
  void Merge(Purpose purpose, std::string own, Pass::Merger merge,
             std::function<void(const std::string&)> then);

  // Ends the job if any agent's `own` is an error. The agent with the lowest `order`, then rank,
  // reports it, so that users get the first bad line and not the fastest agent's. The question
  // is deferrable, so an agent with an error still adds the later steps of the next pass. Its own
  // terms of them stay with it.
  void Check(absl::Status own, int64_t order = 0);
  // A barrier: `then` is called once every agent has passed the checks so far.
  void AfterChecks(std::function<void()> then = [] {});
  // A Check that all agents know to fail at some of them. Later steps are dropped.
  void Stop(absl::Status own, int64_t order = 0);
  // For an error that this agent reports at once, such as a neighbour's fault. OK changes nothing.
  void Fail(const absl::Status& error) { failure_.Update(error); }

  // Collective: makes passes until only deferrable steps are left, or until nothing is.
  absl::Status Complete() { return MakePasses(/*defers=*/true); }
  absl::Status Finish() { return MakePasses(/*defers=*/false); }

  // Makes an object that lives as long as the steps that refer to it.
  template <typename State, typename... Arguments>
  State& Keep(Arguments&&... arguments) {
    const auto state = std::make_shared<State>(std::forward<Arguments>(arguments)...);
    kept_.push_back(state);
    return *state;
  }

 private:
  struct Step {
    std::function<void(Step&, Pass&)> declare;
    std::function<void(const Step&)> conclude;
    std::vector<double> numbers = {};
    // Whether it may wait for a pass that other steps need.
    bool is_deferrable = false;
    std::string message = {};
  };
  struct Verdict {
    absl::Status own;
    int64_t order;
  };

  void Add(Step step);
  absl::Status MakePasses(bool defers);
  absl::Status ReportEarliest(const Verdict& verdict);

  Network& network_;
  std::vector<Step> steps_;
  // That of the earliest step that is known to have failed, and whether new steps come after it.
  std::optional<Verdict> verdict_;
  bool is_past_verdict_ = false;
  absl::Status failure_;
  std::vector<std::shared_ptr<void>> kept_;
};

}  // namespace dgdmax
