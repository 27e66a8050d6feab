#include <optional>

#include "agent/methods/descent/descent.h"
#include "agent/methods/makers.h"

namespace dgdmax {
namespace {

// The root alone keeps the history and takes the decisions.
class GdmaxQn : public Method {
 public:
  GdmaxQn(Problem& problem, Network& network)
      : problem_(problem),
        network_(network),
        size_(problem.shape().primal),
        x_(size_),
        order_(Vector::Zero(size_ + 1)),
        sums_(size_ + 1) {
    constexpr double kFlatness = 0.7;
    // One step along a steep direction would shrink all others, which BFGS is slow to undo.
    constexpr double kScaleKept = 0.9;
    if (!network.is_root()) return;
    descent_.emplace(Descent::Shape{.size = size_,
                                    .primal = size_,
                                    .depth = SecantMemory::DepthFor(size_),
                                    .flatness = kFlatness,
                                    .scale_kept = kScaleKept},
                     problem.g(), nullptr);
  }

  absl::Status Start(VectorIn x) override {
    trial() = x_ = x;
    if (descent_) {
      descent_->SetSteps(problem_.metric().cwiseInverse());
      descent_->trial() = x;
    }
    return absl::OkStatus();
  }

  absl::Status Round(int64_t /*round*/) override {
    RETURN_IF_ERROR(problem_.shape().dual > 0 ? TryByPrimal() : TryInOnePass());
    if (sums_[size_] != 0) x_ = trial();
    order_.swap(sums_);
    return absl::OkStatus();
  }

  ConstVectorRef x() const override { return x_; }
  bool centralized() const override { return true; }
  bool has_multiplier() const override { return problem_.shape().multipliers > 0; }

  void VisitState(StateVisitor& visitor) override {
    visitor.Visit("x", x_);
    visitor.Visit("trial", order_);
    if (descent_) descent_->VisitState(visitor);
  }

 private:
  VectorRef trial() { return order_.head(size_); }

  // Both evaluate the trial, and leave the root's answer in sums_.
  absl::Status TryByPrimal() {
    const absl::StatusOr<double> p = problem_.EvaluatePrimal(trial(), network_, sums_.head(size_));
    ASSIGN_OR_RETURN(const double value, InfiniteOnOverflow(p));
    if (descent_) RETURN_IF_ERROR(Decide(value));
    return network_.Broadcast(Purpose::kTrialPoint, sums_);
  }

  absl::Status TryInOnePass() {
    auto no_dual = NoEntries();
    const absl::StatusOr<double> own =
        problem_.Maximize(trial(), no_dual, 0, no_dual, sums_.head(size_));
    sums_[size_] = own.value_or(0);
    return network_.SumAndDecide(Purpose::kGradient, sums_, own.status(), [&](const auto& sum) {
      sums_ *= 1.0 / network_.agents();
      return Decide(sum.ok() ? sums_[size_] : HUGE_VAL);
    });
  }

  absl::Status Decide(double value) {
    ASSIGN_OR_RETURN(const bool accepted, descent_->Judge(value, sums_.head(size_)));
    if (accepted) RETURN_IF_ERROR(descent_->Aim());
    sums_ << descent_->trial(), accepted ? 1.0 : 0.0;
    return absl::OkStatus();
  }

  Problem& problem_;
  Network& network_;
  const Index size_;
  // The last accepted trial.
  Vector x_;
  // The root's last message: the next trial, and whether the one before was accepted.
  Vector order_;
  Vector sums_;
  std::optional<Descent> descent_;
};

}  // namespace

MethodOrError MakeGdmaxQn(const MethodSetting& setting) {
  return std::make_unique<GdmaxQn>(setting.problem, setting.network);
}

}  // namespace dgdmax
