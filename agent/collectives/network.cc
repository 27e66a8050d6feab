#include "agent/collectives/network.h"

#include <algorithm>
#include <cmath>

#include "agent/collectives/pass.h"

namespace dgdmax {
namespace {

static_assert(std::endian::native == std::endian::little, "doubles cross as they lie in memory");

// The bits of a tag that mark what comes in place of numbers: the text of an overflow, or the limbs
// that a masked sum lacked.
constexpr uint64_t kNotice = 4;
constexpr uint64_t kRepeat = 8;

bool AllFinite(ConstSpan values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

}  // namespace

Network::Network(v1::Neighbourhood place, Links* links, Announcer announce)
    : place_(std::move(place)),
      links_(links),
      announce_(std::move(announce)),
      received_(place_.neighbours_size()) {
  for (int slot = 0; slot < place_.neighbours_size(); ++slot) {
    if (SiteAt(slot) == place_.parent()) parent_ = slot;
    if (std::ranges::binary_search(place_.children(), SiteAt(slot))) children_.push_back(slot);
    if (SiteAt(slot) < site()) ++smaller_neighbours_;
  }
  terms_.reserve(received_.size() + 2);
}

absl::Status Network::MixAndShift(Purpose purpose, ConstNumbers values, Numbers mixed, double step,
                                  Numbers shift) {
  DGDMAX_CHECK(values.size() == mixed.size() + shift.size());
  Payload own = Pack(values);
  RETURN_IF_ERROR(Exchange(purpose, own));
  ListTerms(own, 0, place_.self_weight(), /*transposed=*/false);
  if (!AddTerms(mixed)) return Diverged(NameNotFinite(own.numbers()));
  if (shift.empty()) return End();

  const Payload change = pool_.Take(shift.size_bytes());
  ListTerms(own, mixed.size(), place_.self_weight() - 1, /*transposed=*/false);
  if (!AddTerms(change.numbers())) return Diverged(NameNotFinite(own.numbers()));
  own = Payload();
  RETURN_IF_ERROR(End());

  RETURN_IF_ERROR(Exchange(purpose, change));
  ListTerms(change, 0, place_.self_weight() - 1, /*transposed=*/true);
  for (WeightedTerm& term : terms_) term.weight *= step;
  terms_.push_back({1, shift.data()});
  if (!AddTerms(shift)) return Diverged(NameNotFinite(change.numbers()));
  return End();
}

absl::Status Network::Sum(Purpose purpose, Numbers values, const absl::Status& own) {
  RETURN_IF_ERROR(Announce(purpose, Form::kSum));
  return SumBothWays(DigestOf(purpose), DigestOf(purpose), values, own, absl::OkStatus);
}

absl::Status Network::SumAndDecide(Purpose purpose, Numbers values, const absl::Status& own,
                                   Decider decide) {
  RETURN_IF_ERROR(Announce(purpose, Form::kSum));
  RETURN_IF_ERROR(Announce(Purpose::kTrialPoint));
  return SumBothWays(DigestOf(purpose), DigestOf(Purpose::kTrialPoint), values, own, [&] {
    RETURN_IF_ERROR(decide(Overflow()));
    overflow_ = AllFinite(values) ? "" : NameNotFinite(values);
    return absl::OkStatus();
  });
}

absl::Status Network::SumBothWays(uint64_t up, uint64_t down, Span values, const absl::Status& own,
                                  absl::FunctionRef<absl::Status()> at_root, Pass* pass) {
  if (!own.ok() && !IsDiverged(own)) return own;
  for (Window window;;) {
    RETURN_IF_ERROR(masked() ? MaskedSum(up, values, own.ok(), window, pass)
                             : Up(up, Form::kSum, values, own));
    if (is_root() && !masked() && pass != nullptr) pass->Conclude();
    if (is_root() && wanted_limbs_ == 0) RETURN_IF_ERROR(at_root());
    RETURN_IF_ERROR(Down(down, values));
    if (wanted_limbs_ == 0) return absl::OkStatus();
    if (window.bits() != Window().bits()) return Failure("a masked sum was asked for a third time");
    window = window.With(wanted_limbs_);
  }
}

absl::Status Network::Max(Purpose purpose, Numbers values, bool exact) {
  RETURN_IF_ERROR(Announce(purpose, Form::kMax));
  if (masked()) return MaskedMax(purpose, values, exact);
  RETURN_IF_ERROR(Up(DigestOf(purpose), Form::kMax, values, absl::OkStatus()));
  return Down(DigestOf(purpose), values);
}

absl::Status Network::SumAtRoot(Purpose purpose, Numbers values, const absl::Status& own) {
  if (masked()) {
    // All must learn whether to repeat it.
    absl::Status status = Sum(purpose, values, own);
    return IsDiverged(status) && !is_root() ? absl::OkStatus() : status;
  }
  RETURN_IF_ERROR(Announce(purpose, Form::kSum));
  RETURN_IF_ERROR(Up(DigestOf(purpose), Form::kSum, values, own));
  return is_root() ? Overflow() : absl::OkStatus();
}

absl::Status Network::Broadcast(Purpose purpose, Numbers values) {
  if (std::exchange(matrix_is_uncounted_, false)) ++passes_;
  RETURN_IF_ERROR(Announce(purpose, Form::kBroadcast));
  overflow_ = is_root() && !AllFinite(values) ? NameNotFinite(values) : "";
  return Down(DigestOf(purpose), values);
}

absl::StatusOr<std::string> Network::Merge(Purpose purpose, std::string own, Merger merge) {
  RETURN_IF_ERROR(Announce(purpose));
  CountPass();
  RETURN_IF_ERROR(MergeUp(purpose, own, merge));
  RETURN_IF_ERROR(MergeDown(purpose, own));
  return own;
}

absl::Status Network::MergeUp(Purpose purpose, std::string& own, Merger merge) {
  DGDMAX_CHECK(FactsOf(purpose).form == Form::kMerge);
  Begin(DigestOf(purpose), kUp);
  for (const int slot : children_) {
    RETURN_IF_ERROR(Receive(slot));
    RETURN_IF_ERROR(merge(own, std::string(received_[slot].payload.bytes())));
  }
  if (!is_root()) Send(parent_, tag_, Payload::Copy(own));
  return End();
}

absl::Status Network::MergeDown(Purpose purpose, std::string& own) {
  Begin(DigestOf(purpose), kDown);
  if (!is_root()) {
    RETURN_IF_ERROR(Receive(parent_));
    own = received_[parent_].payload.bytes();
  }
  if (masks_) masks_->Witness(own);
  const Payload payload = Payload::Copy(own);
  for (const int slot : children_) Send(slot, tag_, payload);
  return End();
}

absl::Status Network::Exchange(Purpose purpose, const Payload& own) {
  DGDMAX_CHECK(!masked());
  RETURN_IF_ERROR(Announce(purpose, Form::kExchange));
  ++traffic_.exchanges;
  Begin(DigestOf(purpose), kAcross);
  overflow_.clear();
  for (int slot = 0; slot < place_.neighbours_size(); ++slot) Send(slot, tag_, own);
  for (int slot = 0; slot < place_.neighbours_size(); ++slot) {
    RETURN_IF_ERROR(ReceiveNumbers(slot, own.numbers().size()));
  }
  return Overflow();
}

// Lists the exchanged vectors from entry `first` on, in order of rank, with their weights.
void Network::ListTerms(const Payload& own, size_t first, double self_weight, bool transposed) {
  terms_.clear();
  for (int slot = 0; slot < place_.neighbours_size(); ++slot) {
    const v1::Neighbour& neighbour = place_.neighbours(slot);
    terms_.push_back({transposed ? neighbour.transposed_weight() : neighbour.weight(),
                      received_[slot].payload.numbers().data() + first});
  }
  terms_.insert(terms_.begin() + smaller_neighbours_, {self_weight, own.numbers().data() + first});
}

// Returns whether the sum is finite.
bool Network::AddTerms(Span sum) const {
  return Kernels(sum.size()).weighted_sum(sum.size(), terms_.data(), terms_.size(), sum.data());
}

// An overflow is left in overflow_, and is no error yet.
absl::Status Network::Up(uint64_t digest, Form form, Span values, const absl::Status& own) {
  if (!own.ok() && !IsDiverged(own)) return own;
  CountPass();
  Begin(digest, kUp);
  overflow_ = !own.ok()           ? absl::StrCat(own.message(), " at agent ", site())
              : AllFinite(values) ? ""
                                  : NameNotFinite(values);
  for (const int slot : children_) {
    RETURN_IF_ERROR(ReceiveNumbers(slot, values.size()));
    if (!overflow_.empty()) continue;
    const ConstSpan theirs = received_[slot].payload.numbers();
    if (form == Form::kSum) {
      terms_ = {{1, values.data()}, {1, theirs.data()}};
      if (!AddTerms(values)) overflow_ = NameNotFinite({});
    } else {
      if (!AllFinite(theirs)) overflow_ = NameNotFinite({});
      std::ranges::transform(values, theirs, values.begin(), std::ranges::max);
    }
  }
  if (!is_root()) PassOn(kUp, values);
  traffic_.edge_bytes += static_cast<int64_t>(values.size_bytes());
  return End();
}

absl::Status Network::Down(uint64_t digest, Span values) {
  Begin(digest, kDown);
  if (!is_root()) {
    overflow_.clear();
    wanted_limbs_ = 0;
    RETURN_IF_ERROR(ReceiveNumbers(parent_, values.size()));
    const ConstSpan theirs = received_[parent_].payload.numbers();
    if (masked() && received_[parent_].tag == (tag_ | kRepeat)) {
      wanted_limbs_ = std::bit_cast<uint64_t>(theirs[0]);
    } else if (overflow_.empty()) {
      if (!AllFinite(theirs)) overflow_ = NameNotFinite({});
      std::ranges::copy(theirs, values.begin());
    }
  }
  if (!children_.empty() || masks_) PassOn(kDown, values);
  traffic_.edge_bytes += static_cast<int64_t>(values.size_bytes());
  RETURN_IF_ERROR(End());
  return Overflow();
}

absl::Status Network::Overflow() const {
  return overflow_.empty() ? absl::OkStatus() : Diverged(overflow_);
}

absl::Status Network::Announce(Purpose purpose) {
  const auto number = static_cast<size_t>(purpose);
  if (announced_[number] || !announce_) return absl::OkStatus();
  announced_.set(number);
  return announce_(purpose);
}

absl::Status Network::Announce(Purpose purpose, Form form) {
  DGDMAX_CHECK(FactsOf(purpose).form == form);
  return Announce(purpose);
}

void Network::Begin(uint64_t digest, Leg leg) {
  tag_ = (++calls_ << kDigestBits | digest % (uint64_t{1} << kDigestBits)) << 4 | leg;
}

absl::Status Network::End() {
  for (LinkMessage& message : received_) message.payload = Payload();
  return links_->Flush();
}

Payload Network::Pack(ConstSpan values) {
  Payload payload = pool_.Take(values.size_bytes());
  std::ranges::copy(values, payload.numbers().begin());
  return payload;
}

void Network::PassOn(Leg leg, ConstSpan values) {
  const auto limbs = std::bit_cast<double>(wanted_limbs_);
  const uint64_t mark = wanted_limbs_ != 0 ? kRepeat : overflow_.empty() ? 0 : kNotice;
  const Payload payload = mark == kNotice ? Payload::Copy(overflow_)
                                          : Pack(mark == kRepeat ? ConstSpan(&limbs, 1) : values);
  if (leg == kUp) return Send(parent_, tag_ | mark, payload);
  if (masks_) masks_->Witness(payload.bytes());
  for (const int slot : children_) Send(slot, tag_ | mark, payload);
}

void Network::Send(int slot, uint64_t tag, const Payload& payload) {
  traffic_.bytes += static_cast<int64_t>(payload.size());
  links_->Send(slot, tag, payload);
}

absl::Status Network::Receive(int slot) {
  RETURN_IF_ERROR(links_->Receive(slot, &received_[slot]));
  if ((received_[slot].tag & ~(kNotice | kRepeat)) == tag_) return absl::OkStatus();
  return Failure("agent ", SiteAt(slot), " is out of step: it sent message ", received_[slot].tag,
                 " where ", tag_, " was due");
}

absl::Status Network::CheckSize(int slot, size_t bytes) const {
  const size_t sent = received_[slot].payload.size();
  if (sent == bytes) return absl::OkStatus();
  return Failure("agent ", SiteAt(slot), " sent ", sent, " bytes where ", bytes, " were due");
}

// A notice in their place goes to overflow_.
absl::Status Network::ReceiveNumbers(int slot, size_t count) {
  constexpr size_t kLongestNotice = 200;
  RETURN_IF_ERROR(Receive(slot));
  const std::string_view bytes = received_[slot].payload.bytes();
  if (masked() && received_[slot].tag == (tag_ | kRepeat)) return CheckSize(slot, sizeof(uint64_t));
  if (received_[slot].tag == tag_ || bytes.empty()) return CheckSize(slot, count * sizeof(double));
  if (overflow_.empty()) overflow_ = Printable(bytes.substr(0, kLongestNotice));
  return absl::OkStatus();
}

// Names the source of a number that is not finite.
std::string Network::NameNotFinite(ConstSpan own) const {
  if (!AllFinite(own)) return absl::StrCat("a number is not finite at agent ", site());
  for (int slot = 0; slot < place_.neighbours_size(); ++slot) {
    if (AllFinite(received_[slot].payload.numbers())) continue;
    return absl::StrCat("agent ", SiteAt(slot), " sent a number that is not finite");
  }
  return "a sum over the agents overflowed";
}

}  // namespace dgdmax
