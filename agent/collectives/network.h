#pragma once

#include <bitset>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "agent/collectives/links.h"
#include "agent/collectives/masks.h"
#include "agent/kernels/simd/variant.h"
#include "common/base/limits.h"
#include "common/base/purposes.h"
#include "common/base/span.h"
#include "common/base/status.h"
#include "proto/graph.pb.h"

namespace dgdmax {

class Pass;

// What this agent has sent.
struct Traffic {
  int64_t exchanges = 0;
  int64_t tree_passes = 0;
  int64_t matrices = 0;
  int64_t bytes = 0;
  // What the passes have sent over each edge of the tree, up and down.
  int64_t edge_bytes = 0;
};

// How a matrix travels: as integers of `bits` bits, for entries of at most `bound` in size.
struct Precision {
  static constexpr int kShort = 32;
  static constexpr int kLong = 64;

  double bound = 1;
  int bits = kLong;

  // What the integer 1 stands for, so that this many agents' entries add up within the bits.
  double Unit(int agents) const;
};

// One agent's only way to the others: exchanges with its neighbours, and passes along a spanning
// tree of the same graph.
//
// Every call is collective: all agents make the same calls in the same order, with the same sizes.
// Terms are added in an order that the graph alone fixes, and all agents get the same bytes from a
// pass. Calls on numbers do not allocate once their buffers have grown.
//
// A number that is not finite is a Diverged error. In a pass, a notice then travels in place of the
// numbers, so all who would have had the result have that error, and may go on. After any other
// error, return it at once.
//
// With masks, no agent's terms of a sum or a maximum can be told from random, and a sum is the
// double nearest to the exact one.
class Network {
 public:
  // `announce` is called before a purpose's first message leaves, and may refuse it.
  using Announcer = std::function<absl::Status(Purpose)>;
  Network(v1::Neighbourhood place, Links* links, Announcer announce = nullptr);

  // From now on. With masks on all sums, exchanges are a bug.
  enum class Masked { kAllSums, kMatrices };
  void UseMasks(Masks masks, Masked what = Masked::kAllSums) {
    masks_ = std::move(masks);
    masks_all_ = what == Masked::kAllSums;
  }
  bool has_masks() const { return masks_.has_value(); }
  bool masked() const { return masks_all_; }

  // Who this agent is, in every job: the number in its certificate and in messages for people.
  int site() const { return place_.id(); }
  // Its place in this job, from 0 to agents() - 1.
  int rank() const { return place_.rank(); }
  int agents() const { return place_.agents(); }
  // With those that the run goes without.
  int planned_agents() const { return agents() + place_.left_out_size(); }
  bool is_root() const { return parent_ < 0; }
  int children() const { return place_.children_size(); }
  const v1::Spectrum& mixing() const { return place_.spectrum(); }
  Traffic& traffic() { return traffic_; }
  // All passes along the tree since this was made. Unlike traffic(), nothing resets or restores it.
  int64_t passes() const { return passes_; }
  // Each way up the tree counts itself. A matrix counts only where a Broadcast follows it.
  void CountPass() {
    ++traffic_.tree_passes;
    ++passes_;
    matrix_is_uncounted_ = false;
  }

  // What a message's tag says of a purpose that travels alone.
  static constexpr uint64_t DigestOf(Purpose purpose) { return static_cast<uint64_t>(purpose) + 1; }
  static constexpr int kDigestBits = 20;

  // One exchange: mixed_i = sum over j of w_ij values_j. The two may be the same vector.
  absl::Status Mix(Purpose purpose, ConstNumbers values, Numbers mixed) {
    return MixAndShift(purpose, values, mixed, 0, Span());
  }

  // For `values` that end in a part y as long as `shift`: mixes the rest, and with a second
  // exchange adds step (W' - I)(W - I) y to `shift`, where W' is the transpose. The vector between
  // the two is written straight into its message.
  absl::Status MixAndShift(Purpose purpose, ConstNumbers values, Numbers mixed, double step,
                           Numbers shift);

  // One pass up and down the tree, in place. `own` is how computing the values ended. A Pass
  // takes several releases at once.
  absl::Status Sum(Purpose purpose, Numbers values, const absl::Status& own = absl::OkStatus());

  // Unless it must be `exact`, masks round a maximum up by as much as a sixteenth, since it is one
  // agent's own number.
  absl::Status Max(Purpose purpose, Numbers values, bool exact = false);

  // A Sum whose result the root replaces by a trial point before it goes down. `decide` is told
  // whether the sum overflowed.
  using Decider = absl::FunctionRef<absl::Status(const absl::Status& sum)>;
  absl::Status SumAndDecide(Purpose purpose, Numbers values, const absl::Status& own,
                            Decider decide);

  // Half a pass, or a whole one with masks: the sum arrives at the root.
  absl::Status SumAtRoot(Purpose purpose, Numbers values,
                         const absl::Status& own = absl::OkStatus());

  // The entries of a matrix go up the tree, rounded. Among three or more agents that needs masks.
  // Returns true at the root alone, and only if no agent had an entry beyond the bound. It counts
  // as no pass, since the next one follows it without waiting.
  absl::StatusOr<bool> SumMatrixAtRoot(Purpose purpose, Numbers values, Precision precision);

  // Half a pass: every agent gets the root's values.
  absl::Status Broadcast(Purpose purpose, Numbers values);

  // One pass for messages that are not numbers. `merge` folds the message of a child's subtree into
  // this agent's, and all get the root's result. Subtrees are not ranges of ranks, so `merge`
  // should be commutative and associative.
  using Merger = absl::FunctionRef<absl::Status(std::string& own, const std::string& child)>;
  absl::StatusOr<std::string> Merge(Purpose purpose, std::string own, Merger merge);

 private:
  friend class Pass;

  enum Leg { kAcross = 1, kUp, kDown };
  static constexpr size_t kLongestMaskedBytes = size_t{2000} << 20;

  static Words WordsOf(const Payload& payload) {
    return {reinterpret_cast<uint64_t*>(payload.data()), payload.size() / sizeof(uint64_t)};
  }

  int SiteAt(int slot) const { return place_.neighbours(slot).id(); }
  absl::Status Exchange(Purpose purpose, const Payload& own);
  void ListTerms(const Payload& own, size_t first, double self_weight, bool transposed);
  bool AddTerms(Span sum) const;
  absl::Status Up(uint64_t digest, Form form, Span values, const absl::Status& own);
  absl::Status SumBothWays(uint64_t up, uint64_t down, Span values, const absl::Status& own,
                           absl::FunctionRef<absl::Status()> at_root, Pass* pass = nullptr);
  absl::Status MergeUp(Purpose purpose, std::string& own, Merger merge);
  absl::Status MergeDown(Purpose purpose, std::string& own);
  absl::Status IntegersUp(uint64_t digest, const Payload& message, size_t flags, int limbs);
  absl::Status MaskedSum(uint64_t digest, Span values, bool sound, Window window, Pass* pass);
  absl::Status MaskedMax(Purpose purpose, Span values, bool exact);
  absl::Status Down(uint64_t digest, Span values);
  absl::Status Overflow() const;
  absl::Status Announce(Purpose purpose);
  absl::Status Announce(Purpose purpose, Form form);
  void Begin(uint64_t digest, Leg leg);
  absl::Status End();
  Payload Pack(ConstSpan values);
  void PassOn(Leg leg, ConstSpan values);
  void Send(int slot, uint64_t tag, const Payload& payload);
  absl::Status Receive(int slot);
  absl::Status CheckSize(int slot, size_t bytes) const;
  absl::Status ReceiveNumbers(int slot, size_t count);
  std::string NameNotFinite(ConstSpan own) const;

  const v1::Neighbourhood place_;
  Links* const links_;
  const Announcer announce_;
  std::bitset<std::size(kPurposes)> announced_;
  std::optional<Masks> masks_;
  bool masks_all_ = false;
  // Slots of neighbours.
  int parent_ = -1;
  std::vector<int> children_;
  int smaller_neighbours_ = 0;

  Traffic traffic_;
  int64_t passes_ = 0;
  bool matrix_is_uncounted_ = false;
  uint64_t calls_ = 0;
  uint64_t tag_ = 0;
  // Why the pass in hand has no result; empty while it may have one.
  std::string overflow_;
  // The limbs that a masked sum lacked, and must be repeated with.
  uint64_t wanted_limbs_ = 0;
  PayloadPool pool_;
  std::vector<LinkMessage> received_;
  std::vector<WeightedTerm> terms_;
};

}  // namespace dgdmax
