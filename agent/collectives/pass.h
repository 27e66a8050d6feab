#pragma once

#include <functional>
#include <string>
#include <vector>

#include "agent/collectives/network.h"

namespace dgdmax {

// Independent releases that travel together, in one pass up and down the tree. All agents declare
// the same parts in the same order and with the same sizes, and then call Run, which puts each
// result in the place of this agent's terms. A sum has the same bits as if it had travelled alone.
class Pass {
 public:
  explicit Pass(Network& network) : network_(network) {}

  void Sum(Purpose purpose, Numbers values) { Add(purpose, Kind::kSum, values); }

  // Each flag becomes 1 if it is not 0 at some agent. Masks hide at how many.
  void Any(Purpose purpose, Numbers flags) { Add(purpose, Kind::kAny, flags); }

  // An Any that calls off the parts that are declared after it. An agent that raises it sends none
  // of its terms of those, and their numbers come back as 0. With masks, nobody learns the total of
  // the other agents either. Their unmasked terms and their messages have left by then, so what
  // must wait for every agent's consent belongs in a later pass.
  void Veto(Purpose purpose, double& flag) { Add(purpose, Kind::kVeto, {&flag, 1}); }

  // As Network::Merge. After a veto, `merge` gets empty messages too.
  using Merger = std::function<absl::Status(std::string& own, const std::string& child)>;
  void Merge(Purpose purpose, std::string& message, Merger merge);

  absl::Status Run();

 private:
  friend class Network;

  enum class Kind { kSum, kAny, kVeto };
  struct Part {
    Purpose purpose;
    Kind kind;
    Span values;
    // Its place in numbers_.
    size_t first;
    bool withheld;
  };
  struct Message {
    Purpose purpose;
    std::string* text;
    Merger merge;
  };

  void Add(Purpose purpose, Kind kind, Span values);
  // Puts random integers in the place of raised flags and of withheld terms.
  void Scramble(Words integers, int limbs) const;
  // At the root, takes out of the totals what the others must not learn.
  void Conclude();

  Network& network_;
  std::vector<Part> parts_;
  std::vector<Message> messages_;
  std::vector<double> numbers_;
  // The purposes of which something of this agent's leaves.
  std::vector<Purpose> released_;
  uint64_t digest_ = 0;
  bool vetoes_ = false;
};

// Runs one pass after another, for as long as `declare(number, pass)` returns true. A pass without
// parts costs nothing.
absl::Status RunPasses(Network& network, const auto& declare) {
  for (int number = 0;; ++number) {
    Pass pass(network);
    if (!declare(number, pass)) return absl::OkStatus();
    RETURN_IF_ERROR(pass.Run());
  }
}

}  // namespace dgdmax
