// The passes of a Network that has masks. A message up the tree is flags, then integers.
//
// A raised flag is a random word and a lowered one is 0, so their total says whether any agent
// raised it, and not how many did. The first flag is never raised: it shows that the masks cancel.

#include <algorithm>
#include <bit>
#include <cmath>

#include "agent/collectives/network.h"
#include "agent/collectives/pass.h"

namespace dgdmax {
namespace {

constexpr uint64_t kSignBit = uint64_t{1} << 63;

// In the order of the doubles.
uint64_t OrderedKey(double value) {
  const auto bits = std::bit_cast<uint64_t>(value);
  return (bits & kSignBit) != 0 ? ~bits : bits | kSignBit;
}

}  // namespace

// Leaves the subtree's total in `message`.
absl::Status Network::IntegersUp(uint64_t digest, const Payload& message, size_t flags, int limbs) {
  traffic_.edge_bytes += static_cast<int64_t>(message.size());
  Begin(digest, kUp);
  const Words own = WordsOf(message);
  if (masks_) masks_->Apply(own.first(flags), own.subspan(flags), limbs);
  for (const int slot : children_) {
    RETURN_IF_ERROR(Receive(slot));
    RETURN_IF_ERROR(CheckSize(slot, message.size()));
    const Words theirs = WordsOf(received_[slot].payload);
    AddIntegers(theirs, 1, /*subtract=*/false, own.first(flags));
    AddIntegers(theirs.subspan(flags), limbs, /*subtract=*/false, own.subspan(flags));
  }
  if (!is_root()) Send(parent_, tag_, message);
  if (is_root() && own[0] != 0) {
    return Failure(
        "the masks do not cancel: a message was damaged, or agents were told different things");
  }
  return End();
}

// At the root, leaves the total in `values`, or else sets overflow_ or wanted_limbs_.
absl::Status Network::MaskedSum(uint64_t digest, Span values, bool sound, Window window,
                                Pass* pass) {
  enum Flag { kOverflowed = 1, kNeedsLimb, kFlags = kNeedsLimb + kAllLimbs };
  const size_t bytes = sizeof(uint64_t) * (kFlags + values.size() * window.limbs);
  if (bytes > kLongestMaskedBytes) {
    return BadInput("a masked sum of ", values.size(), " numbers needs ", bytes,
                    " bytes, which is too long for one message");
  }
  const Payload message = pool_.Take(bytes);
  const Words flags = WordsOf(message).first(kFlags);
  const Words integers = WordsOf(message).subspan(kFlags);
  sound = sound && std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
  const uint64_t lacking = sound ? LimbsOf(values) & ~window.bits() : 0;
  std::ranges::fill(flags, 0);
  if (sound && lacking == 0) {
    EncodeFixedPoint(values, window, integers);
    if (pass != nullptr) pass->Scramble(integers, window.limbs);
  } else {
    // Zeros would show the total of the others, and later this agent's part by subtraction.
    FillRandomly(integers);
    for (int flag = kOverflowed; flag < kFlags; ++flag) {
      const bool raised = flag == kOverflowed ? !sound : (lacking >> (flag - kNeedsLimb) & 1) != 0;
      if (raised) FillRandomly(flags.subspan(flag, 1));
    }
  }
  overflow_.clear();
  wanted_limbs_ = 0;
  CountPass();
  RETURN_IF_ERROR(IntegersUp(digest, message, kFlags, window.limbs));
  if (!is_root()) return absl::OkStatus();
  if (flags[kOverflowed] != 0) {
    overflow_ = "a number is not finite at some agent";
    return absl::OkStatus();
  }
  for (int limb = 0; limb < kAllLimbs; ++limb) {
    if (flags[kNeedsLimb + limb] != 0) wanted_limbs_ |= uint64_t{1} << limb;
  }
  if (wanted_limbs_ != 0) return absl::OkStatus();
  DecodeFixedPoint(integers, window, values);
  if (pass != nullptr) pass->Conclude();
  if (std::ranges::any_of(values, [](double value) { return std::isinf(value); })) {
    overflow_ = "a sum over the agents overflowed";
  }
  return absl::OkStatus();
}

// Finds each maximum a byte at a time. Those whose bytes have all been the largest raise the flags
// up to their next one, so nothing is learnt of the other values.
absl::Status Network::MaskedMax(Purpose purpose, Span values, bool exact) {
  constexpr size_t kLevels = 255;
  const int dropped_bits = exact ? 0 : 48;
  const uint64_t dropped = (uint64_t{1} << dropped_bits) - 1;
  std::vector<uint64_t> keys;
  for (const double value : values) {
    keys.push_back(OrderedKey(value) + (std::signbit(value) || std::isnan(value) ? 0 : dropped));
  }
  std::vector<uint64_t> largest(keys.size());
  for (int shift = 56; shift >= dropped_bits; shift -= 8) {
    const Payload message = pool_.Take(sizeof(uint64_t) * (1 + kLevels * keys.size()));
    const auto levels = [&](size_t i) {
      return WordsOf(message).subspan(1 + kLevels * i, kLevels);
    };
    std::ranges::fill(WordsOf(message), 0);
    for (size_t i = 0; i < keys.size(); ++i) {
      const bool leads = keys[i] >> shift >> 8 == largest[i] >> shift >> 8;
      if (leads) FillRandomly(levels(i).first(keys[i] >> shift & 0xff));
    }
    CountPass();
    RETURN_IF_ERROR(IntegersUp(DigestOf(purpose), message, WordsOf(message).size(), 1));
    for (size_t i = 0; i < keys.size() && is_root(); ++i) {
      values[i] = static_cast<double>(kLevels - std::ranges::count(levels(i), 0));
    }
    overflow_.clear();
    RETURN_IF_ERROR(Down(DigestOf(purpose), values));
    for (size_t i = 0; i < keys.size(); ++i) {
      largest[i] |= static_cast<uint64_t>(std::clamp<double>(values[i], 0, kLevels)) << shift;
    }
  }
  for (size_t i = 0; i < keys.size(); ++i) {
    const bool positive = (largest[i] & kSignBit) != 0;
    values[i] = std::bit_cast<double>(positive ? largest[i] ^ kSignBit : ~(largest[i] | dropped));
    if (!std::isfinite(values[i])) return Diverged("a number is not finite at some agent");
  }
  return absl::OkStatus();
}

}  // namespace dgdmax
