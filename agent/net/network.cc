#include "agent/net/network.h"

#include <algorithm>
#include <bit>
#include <vector>

#include "agent/kernels/vectors.h"
#include "agent/net/links.h"
#include "proto/graph.pb.h"

namespace dgdmax {

static_assert(std::endian::native == std::endian::little, "doubles cross as they lie in memory");

class Network::State {
 public:
  enum Kind { kExchange = 1, kUp, kDown };
  enum class Combine { kSum, kMax };

  State(const v1::Neighbourhood& neighbourhood, Links* links)
      : place(neighbourhood), links_(links), received_(place.neighbours_size()) {
    const v1::Spectrum& spectrum = place.spectrum();
    mixing = {spectrum.rho(), spectrum.gap_norm(), spectrum.lambda_min(), spectrum.lambda_second(),
              spectrum.symmetric()};
    for (int slot = 0; slot < place.neighbours_size(); ++slot) {
      if (IdAt(slot) == place.parent()) parent_ = slot;
      if (std::ranges::binary_search(place.children(), IdAt(slot))) children_.push_back(slot);
      if (IdAt(slot) < place.id()) ++smaller_neighbours_;
    }
    terms_.reserve(received_.size() + 2);
  }

  absl::Status MixAndShift(ConstSpan values, Span mixed, double step, Span shift) {
    DGDMAX_CHECK(values.size() == mixed.size() + shift.size());
    Payload own = Pack(values);
    RETURN_IF_ERROR(Exchange(own));
    ListTerms(own, 0, place.self_weight(), /*transposed=*/false);
    if (!WeightedSum(terms_, mixed)) return NotFinite(own.numbers());
    if (shift.empty()) return End();

    const Payload change = pool_.Take(shift.size_bytes());
    ListTerms(own, mixed.size(), place.self_weight() - 1, /*transposed=*/false);
    if (!WeightedSum(terms_, change.numbers())) return NotFinite(own.numbers());
    own = Payload();
    RETURN_IF_ERROR(End());

    RETURN_IF_ERROR(Exchange(change));
    ListTerms(change, 0, place.self_weight() - 1, /*transposed=*/true);
    for (WeightedTerm& term : terms_) term.weight *= step;
    terms_.push_back({1, shift.data()});
    if (!WeightedSum(terms_, shift)) return NotFinite(change.numbers());
    return End();
  }

  absl::Status Up(Span values, Combine combine) {
    Begin(kUp);
    if (!AllFinite(values)) return NotFinite(values);
    for (const int slot : children_) {
      RETURN_IF_ERROR(ReceiveNumbers(slot, values.size()));
      const ConstSpan theirs = received_[slot].payload.numbers();
      if (combine == Combine::kSum) {
        const WeightedTerm terms[] = {{1, values.data()}, {1, theirs.data()}};
        if (!WeightedSum(terms, values)) return NotFinite({});
      } else {
        if (!AllFinite(theirs)) return NotFinite({});
        for (size_t i = 0; i < values.size(); ++i) values[i] = std::max(values[i], theirs[i]);
      }
    }
    if (parent_ >= 0) Send(parent_, Pack(values));
    return End();
  }

  absl::Status Down(Span values) {
    Begin(kDown);
    if (parent_ >= 0) {
      RETURN_IF_ERROR(ReceiveNumbers(parent_, values.size()));
      Copy(received_[parent_].payload.numbers(), values);
    }
    if (!AllFinite(values)) return NotFinite(parent_ < 0 ? values : Span());
    if (!children_.empty()) {
      const Payload payload = Pack(values);
      for (const int slot : children_) Send(slot, payload);
    }
    return End();
  }

  absl::StatusOr<std::string> Merge(std::string own, Merger merge) {
    Begin(kUp);
    for (const int slot : children_) {
      RETURN_IF_ERROR(Receive(slot));
      RETURN_IF_ERROR(merge(own, std::string(received_[slot].payload.bytes())));
    }
    if (parent_ >= 0) Send(parent_, Payload::Copy(own));
    Begin(kDown);
    if (parent_ >= 0) {
      RETURN_IF_ERROR(Receive(parent_));
      own = received_[parent_].payload.bytes();
    }
    const Payload payload = Payload::Copy(own);
    for (const int slot : children_) Send(slot, payload);
    RETURN_IF_ERROR(End());
    return own;
  }

  const v1::Neighbourhood place;
  MixingFacts mixing;
  Traffic traffic;

 private:
  int IdAt(int slot) const { return place.neighbours(slot).id(); }

  absl::Status Exchange(const Payload& own) {
    Begin(kExchange);
    ++traffic.exchanges;
    for (int slot = 0; slot < place.neighbours_size(); ++slot) Send(slot, own);
    for (int slot = 0; slot < place.neighbours_size(); ++slot) {
      RETURN_IF_ERROR(ReceiveNumbers(slot, own.numbers().size()));
    }
    return absl::OkStatus();
  }

  // Lists the exchanged vectors from entry `first` on, in order of id, with their weights.
  void ListTerms(const Payload& own, size_t first, double self_weight, bool transposed) {
    terms_.clear();
    for (int slot = 0; slot < place.neighbours_size(); ++slot) {
      const v1::Neighbour& neighbour = place.neighbours(slot);
      terms_.push_back({transposed ? neighbour.transposed_weight() : neighbour.weight(),
                        received_[slot].payload.numbers().data() + first});
    }
    terms_.insert(terms_.begin() + smaller_neighbours_,
                  {self_weight, own.numbers().data() + first});
  }

  void Begin(Kind kind) { tag_ = 8 * ++calls_ + kind; }

  absl::Status End() {
    for (LinkMessage& message : received_) message.payload = Payload();
    return links_->Flush();
  }

  Payload Pack(ConstSpan values) {
    Payload payload = pool_.Take(values.size_bytes());
    Copy(values, payload.numbers());
    return payload;
  }

  void Send(int slot, const Payload& payload) {
    traffic.bytes += static_cast<int64_t>(payload.size());
    links_->Send(slot, tag_, payload);
  }

  absl::Status Receive(int slot) {
    RETURN_IF_ERROR(links_->Receive(slot, &received_[slot]));
    if (received_[slot].tag == tag_) return absl::OkStatus();
    return Failure("agent ", IdAt(slot), " is out of step: it sent message ", received_[slot].tag,
                   " where ", tag_, " was due");
  }

  absl::Status ReceiveNumbers(int slot, size_t count) {
    RETURN_IF_ERROR(Receive(slot));
    const size_t bytes = received_[slot].payload.size();
    if (bytes == count * sizeof(double)) return absl::OkStatus();
    return Failure("agent ", IdAt(slot), " sent ", bytes, " bytes where ", count * sizeof(double),
                   " were due");
  }

  // Names the source of a number that is not finite.
  absl::Status NotFinite(ConstSpan own) const {
    if (!AllFinite(own)) return Diverged("a number of its own is not finite");
    for (int slot = 0; slot < place.neighbours_size(); ++slot) {
      if (AllFinite(received_[slot].payload.numbers())) continue;
      return Diverged("agent ", IdAt(slot), " sent a number that is not finite");
    }
    return Diverged("a sum over the agents overflowed");
  }

  Links* const links_;
  int parent_ = -1;
  std::vector<int> children_;
  int smaller_neighbours_ = 0;
  uint64_t calls_ = 0;
  uint64_t tag_ = 0;
  PayloadPool pool_;
  std::vector<LinkMessage> received_;
  std::vector<WeightedTerm> terms_;
};

Network::Network(const v1::Neighbourhood& neighbourhood, Links* links)
    : state_(std::make_unique<State>(neighbourhood, links)) {}

Network::~Network() = default;

int Network::id() const { return state_->place.id(); }
int Network::agents() const { return state_->place.agents(); }
bool Network::is_root() const { return state_->place.parent() < 0; }
const MixingFacts& Network::mixing() const { return state_->mixing; }
Traffic& Network::traffic() { return state_->traffic; }

absl::Status Network::Mix(ConstSpan values, Span mixed) {
  return state_->MixAndShift(values, mixed, 0, {});
}

absl::Status Network::MixAndShift(ConstSpan values, Span mixed, double step, Span shift) {
  return state_->MixAndShift(values, mixed, step, shift);
}

absl::Status Network::Sum(Span values) {
  RETURN_IF_ERROR(SumAtRoot(values));
  return state_->Down(values);
}

absl::Status Network::Max(Span values) {
  ++state_->traffic.tree_passes;
  RETURN_IF_ERROR(state_->Up(values, State::Combine::kMax));
  return state_->Down(values);
}

absl::Status Network::SumAtRoot(Span values) {
  ++state_->traffic.tree_passes;
  return state_->Up(values, State::Combine::kSum);
}

absl::Status Network::Broadcast(Span values) { return state_->Down(values); }

absl::StatusOr<std::string> Network::Merge(std::string own, Merger merge) {
  ++state_->traffic.tree_passes;
  return state_->Merge(std::move(own), merge);
}

}  // namespace dgdmax
