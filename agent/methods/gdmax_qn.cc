#include "agent/methods/gdmax_qn.h"

#include <optional>

#include "agent/kernels/vectors.h"
#include "agent/methods/descent/descent.h"
#include "agent/methods/descent/guarded_maximize.h"
#include "agent/methods/settings.h"

namespace dgdmax {
namespace {

// The root alone keeps the history and takes the decisions.
class GdmaxQn : public Method {
 public:
  GdmaxQn(Problem& problem, Network& network, size_t depth)
      : problem_(problem),
        network_(network),
        size_(problem.primal_size()),
        x_(size_),
        order_(size_ + 1),
        sums_(size_ + 1) {
    constexpr double kFlatness = 0.7;
    // One step along a steep direction would shrink all others, which BFGS is slow to undo.
    constexpr double kScaleKept = 0.9;
    if (!network.is_root()) return;
    descent_.emplace(Descent::Shape{.size = size_,
                                    .primal = size_,
                                    .depth = depth,
                                    .flatness = kFlatness,
                                    .scale_kept = kScaleKept},
                     problem.g(), nullptr);
  }

  absl::Status Start(ConstSpan x) override {
    Copy(x, x_);
    Copy(x, trial());
    if (descent_) {
      std::vector<double> steps = problem_.Metric();
      for (double& step : steps) step = 1 / step;
      descent_->SetSteps(steps);
      Copy(x, descent_->trial());
    }
    return absl::OkStatus();
  }

  absl::Status Round(int64_t /*round*/) override {
    RETURN_IF_ERROR(Evaluate());
    if (descent_) RETURN_IF_ERROR(Decide(*descent_));
    RETURN_IF_ERROR(network_.Broadcast(sums_));
    if (sums_.back() != 0) Copy(trial(), x_);
    order_.swap(sums_);
    return absl::OkStatus();
  }

  ConstSpan x() const override { return x_; }
  ConstSpan y() const override { return {}; }
  ConstSpan shift() const override { return {}; }
  bool has_multiplier() const override { return problem_.local_multipliers() > 0; }
  bool centralized() const override { return true; }

  void VisitState(StateVisitor& visitor) override {
    visitor.Visit("x", x_);
    visitor.Visit("trial", order_);
    if (descent_) descent_->VisitState(visitor);
  }

 private:
  Span trial() { return Span(order_).first(size_); }

  // Leaves the gradient and the value at the trial in the root's sums_.
  absl::Status Evaluate() {
    const Span gradient = Span(sums_).first(size_);
    if (problem_.dual_size() > 0) {
      ASSIGN_OR_RETURN(sums_.back(), problem_.EvaluatePrimal(trial(), network_, gradient));
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(sums_.back(), GuardedMaximize(problem_, trial(), {}, {}, gradient));
    RETURN_IF_ERROR(network_.SumAtRoot(sums_));
    if (descent_) Scale(1.0 / network_.agents(), sums_);
    return absl::OkStatus();
  }

  // Replaces sums_ by the next trial and whether the last one was accepted.
  absl::Status Decide(Descent& descent) {
    ASSIGN_OR_RETURN(const bool accepted, descent.Judge(sums_.back(), Span(sums_).first(size_)));
    if (accepted) RETURN_IF_ERROR(descent.Aim());
    Copy(descent.trial(), sums_);
    sums_.back() = accepted ? 1 : 0;
    return absl::OkStatus();
  }

  Problem& problem_;
  Network& network_;
  const size_t size_;
  // The last accepted trial.
  std::vector<double> x_;
  // The root's last message, which starts with the next trial.
  std::vector<double> order_;
  std::vector<double> sums_;
  std::optional<Descent> descent_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Method>> MakeGdmaxQn(Problem& problem, Network& network) {
  if (problem.dual_size() > 0 && !problem.has_exact_primal()) {
    return BadInput(
        "--method gdmax-qn needs a dual that can be maximised exactly from sums, and this "
        "problem's cannot: use --method dgdmax");
  }
  const size_t depth = SecantMemory::DepthFor(problem.primal_size());
  const size_t vectors = 3 + (network.is_root() ? Descent::VectorsFor(depth) + 1 : 0);
  RETURN_IF_ERROR(CheckMemoryForVectors(problem, static_cast<double>(vectors), 0));
  return std::make_unique<GdmaxQn>(problem, network, depth);
}

}  // namespace dgdmax
