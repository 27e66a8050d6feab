#include "agent/study/agenda.h"

#include <algorithm>
#include <utility>

namespace dgdmax {

void Agenda::Add(Step step) {
  if (!is_past_verdict_) steps_.push_back(std::move(step));
}

void Agenda::Sum(Purpose purpose, std::vector<double> terms, Meaning then, bool is_deferrable) {
  // Nothing is released, or waited for, where there is nothing to add.
  if (terms.empty()) return is_past_verdict_ ? void() : then({});
  Add({[purpose](Step& step, Pass& pass) { pass.Sum(purpose, step.numbers); },
       [then = std::move(then)](const Step& step) { then(step.numbers); }, std::move(terms),
       is_deferrable});
}

// Each agent raises as many flags as its leading digit says, so the total shows only the largest.
void Agenda::Largest(Purpose purpose, int64_t own, int64_t limit,
                     std::function<void(int64_t)> then) {
  constexpr int64_t kBase = 512;
  int64_t unit = 1;
  while (unit * kBase < limit) unit *= kBase;
  std::vector<double> flags((limit - 1) / unit);
  std::fill_n(flags.begin(), std::clamp<int64_t>(own, 0, limit - 1) / unit, 1);
  const auto conclude = [=, this, then = std::move(then)](const Step& step) {
    const int64_t lead = unit * std::ranges::count(step.numbers, 1);
    if (unit == 1) return then(lead);
    Largest(purpose, own - lead, unit, [=](int64_t rest) { then(lead + rest); });
  };
  Add({[purpose](Step& step, Pass& pass) { pass.Any(purpose, step.numbers); }, conclude, flags});
}

void Agenda::Merge(Purpose purpose, std::string own, Pass::Merger merge,
                   std::function<void(const std::string&)> then) {
  Add({.declare = [purpose, merge = std::move(merge)](
                      Step& step, Pass& pass) { pass.Merge(purpose, step.message, merge); },
       .conclude = [then = std::move(then)](const Step& step) { then(step.message); },
       .message = std::move(own)});
}

void Agenda::Check(absl::Status own, int64_t order) {
  const double failed = own.ok() ? 0 : 1;
  const auto conclude = [this, own = std::move(own), order](const Step& step) {
    if (step.numbers[0] != 0 || !own.ok()) Stop(own, order);
  };
  Add({[](Step& step, Pass& pass) { pass.Veto(Purpose::kReadiness, step.numbers[0]); },
       conclude,
       {failed},
       /*is_deferrable=*/true});
}

void Agenda::AfterChecks(std::function<void()> then) {
  Add({[](Step&, Pass&) {}, [then = std::move(then)](const Step&) { then(); }});
}

void Agenda::Stop(absl::Status own, int64_t order) {
  if (!std::exchange(is_past_verdict_, true)) verdict_ = {std::move(own), order};
}

// After a verdict the earlier chains go on to their ends, since one may still fail.
absl::Status Agenda::MakePasses(bool defers) {
  const auto waits = [&](const Step& step) { return !step.is_deferrable || !defers || verdict_; };
  while (failure_.ok() && std::ranges::any_of(steps_, waits)) {
    std::vector<Step> steps = std::exchange(steps_, {});
    Pass pass(network_);
    for (Step& step : steps) step.declare(step, pass);
    RETURN_IF_ERROR(pass.Run());
    is_past_verdict_ = false;
    for (const Step& step : steps) {
      if (failure_.ok() && !is_past_verdict_) step.conclude(step);
    }
  }
  return failure_.ok() && verdict_ ? ReportEarliest(*verdict_) : failure_;
}

absl::Status Agenda::ReportEarliest(const Verdict& verdict) {
  const double place = static_cast<double>(verdict.order) * network_.agents() + network_.rank();
  const double earliness = verdict.own.ok() ? 0 : 1 / (1 + place);
  double earliest = earliness;
  RETURN_IF_ERROR(network_.Max(Purpose::kErrorOrder, earliest, /*exact=*/true));
  if (!verdict.own.ok() && earliest == earliness) return verdict.own;
  // This pass never completes: it ends when that agent's error stops the run.
  double none = 0;
  RETURN_IF_ERROR(network_.Sum(Purpose::kReadiness, none));
  return Failure("an agent with bad data went on");
}

}  // namespace dgdmax
