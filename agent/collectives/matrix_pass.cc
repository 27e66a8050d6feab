// The pass for matrices. A message is two flags, as in masked_passes.cc, and then the entries as
// integers. Two short ones share a word as low + 2^32 high, which adds up like any other word.

#include <algorithm>
#include <bit>
#include <cmath>

#include "agent/collectives/network.h"
#include "agent/kernels/vector.h"

namespace dgdmax {
namespace {

// Adding this leaves the nearest integer in the low bits.
constexpr double kRounder = 0x1.8p52;

uint64_t ShortInteger(double value) {
  return std::bit_cast<uint64_t>(value + kRounder) - std::bit_cast<uint64_t>(kRounder);
}

void EncodeEntries(ConstSpan values, double unit, Words words) {
  const double scale = 1 / unit;
  const size_t shared = values.size() - words.size();
  for (size_t i = 0; i < shared; ++i) {
    words[i] =
        ShortInteger(scale * values[i]) + (ShortInteger(scale * values[words.size() + i]) << 32);
  }
  for (size_t i = shared; i < words.size(); ++i) {
    words[i] = static_cast<int64_t>(scale * values[i] + std::copysign(0.5, values[i]));
  }
}

void DecodeEntries(Words words, double unit, Span values) {
  const size_t shared = values.size() - words.size();
  for (size_t i = 0; i < shared; ++i) {
    const int64_t low = static_cast<int32_t>(words[i]);
    values[i] = unit * static_cast<double>(low);
    values[words.size() + i] = unit * static_cast<int32_t>((words[i] - low) >> 32);
  }
  for (size_t i = shared; i < words.size(); ++i) {
    values[i] = unit * static_cast<double>(static_cast<int64_t>(words[i]));
  }
}

}  // namespace

double Precision::Unit(int agents) const { return std::ldexp(bound * (agents + 1), 1 - bits); }

absl::StatusOr<bool> Network::SumMatrixAtRoot(Purpose purpose, Numbers values,
                                              Precision precision) {
  enum Flag { kOutOfRange = 1, kFlags };
  RETURN_IF_ERROR(Announce(purpose, Form::kMatrix));
  DGDMAX_CHECK(has_masks() || agents() < kFewestMaskedAgents);
  ++traffic_.matrices;
  matrix_is_uncounted_ = true;
  const size_t size = precision.bits == Precision::kShort ? (values.size() + 1) / 2 : values.size();
  const Payload message = pool_.Take(sizeof(uint64_t) * (kFlags + size));
  const Words flags = WordsOf(message).first(kFlags);
  const Words words = WordsOf(message).subspan(kFlags);
  const double unit = precision.Unit(agents());
  std::ranges::fill(flags, 0);
  const auto entries = AsConstVector(values);
  if (std::isnormal(unit) && IsSummable(entries) &&
      entries.lpNorm<Eigen::Infinity>() <= precision.bound) {
    EncodeEntries(values, unit, words);
  } else {
    FillRandomly(WordsOf(message).subspan(kOutOfRange));
  }
  RETURN_IF_ERROR(IntegersUp(DigestOf(purpose), message, kFlags, 1));
  if (!is_root() || flags[kOutOfRange] != 0) return false;
  DecodeEntries(words, unit, values);
  return true;
}

}  // namespace dgdmax
