// The numbers of a pass are one message on each edge, and each merge is one more. They follow each
// other without waiting for an answer.

#include "agent/collectives/pass.h"

#include <algorithm>

namespace dgdmax {

void Pass::Add(Purpose purpose, Kind kind, Span values) {
  const Form form = FactsOf(purpose).form;
  DGDMAX_CHECK(form == Form::kSum || (form == Form::kMax && kind != Kind::kSum));
  constexpr uint64_t kMultiplier = 0x9e3779b1;
  digest_ = digest_ * kMultiplier + Network::DigestOf(purpose);
  parts_.push_back({purpose, kind, values, numbers_.size(), vetoes_});
  if (vetoes_) return numbers_.resize(numbers_.size() + values.size());
  numbers_.insert(numbers_.end(), values.begin(), values.end());
  released_.push_back(purpose);
  vetoes_ = kind == Kind::kVeto && values[0] != 0;
}

void Pass::Merge(Purpose purpose, std::string& message, Merger merge) {
  messages_.push_back({purpose, &message, std::move(merge)});
  if (vetoes_) return message.clear();
  released_.push_back(purpose);
}

absl::Status Pass::Run() {
  for (const Purpose purpose : released_) RETURN_IF_ERROR(network_.Announce(purpose));
  for (const Message& message : messages_) {
    RETURN_IF_ERROR(network_.MergeUp(message.purpose, *message.text, message.merge));
  }
  if (!parts_.empty()) {
    RETURN_IF_ERROR(
        network_.SumBothWays(digest_, digest_, numbers_, absl::OkStatus(), absl::OkStatus, this));
  } else if (!messages_.empty()) {
    network_.CountPass();
  }
  for (const Message& message : messages_) {
    RETURN_IF_ERROR(network_.MergeDown(message.purpose, *message.text));
  }
  for (const Part& part : parts_) {
    std::copy_n(numbers_.data() + part.first, part.values.size(), part.values.begin());
  }
  return absl::OkStatus();
}

void Pass::Scramble(Words integers, int limbs) const {
  for (const Part& part : parts_) {
    const Words own = integers.subspan(part.first * limbs, part.values.size() * limbs);
    if (part.kind == Kind::kSum && !part.withheld) continue;
    FillRandomly(own);
    for (size_t i = 0; i < part.values.size() && !part.withheld; ++i) {
      if (part.values[i] == 0) std::ranges::fill(own.subspan(i * limbs, limbs), 0);
    }
  }
}

void Pass::Conclude() {
  bool vetoed = false;
  for (const Part& part : parts_) {
    const Span totals = Span(numbers_).subspan(part.first, part.values.size());
    for (double& total : totals) {
      if (vetoed || part.kind != Kind::kSum) total = !vetoed && total != 0 ? 1 : 0;
    }
    vetoed = vetoed || (part.kind == Kind::kVeto && totals[0] != 0);
  }
}

}  // namespace dgdmax
