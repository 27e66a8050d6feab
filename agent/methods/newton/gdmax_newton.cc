#include <algorithm>
#include <optional>

#include "agent/methods/makers.h"
#include "agent/methods/newton/damped_newton.h"
#include "agent/methods/summed_matrix.h"

namespace dgdmax {
namespace {

// The root alone sees the Hessian and takes the decisions.
class GdmaxNewton : public Method {
 public:
  GdmaxNewton(Problem& problem, Network& network)
      : smooth_(*problem.second_order()),
        network_(network),
        ridge_(problem.g().ridge().value_or(Ridge())),
        size_(problem.shape().primal),
        has_multiplier_(problem.shape().multipliers > 0),
        hessian_(smooth_.curvature_scales(), smooth_.PrepareMatrices()),
        x_(size_),
        order_(Vector::Zero(size_ + kNotes)),
        sums_(order_) {
    if (network.is_root()) newton_.emplace(problem);
  }

  absl::Status Start(VectorIn x) override {
    x_ = x;
    order_ << x, 0, 0, BitsFor(SummedMatrix::kFirstBound, PenaltysLeastCurvature(x)),
        SummedMatrix::kFirstBound;
    if (newton_) newton_->trial() = x;
    return absl::OkStatus();
  }

  absl::Status Round(int64_t /*round*/) override {
    const VectorRef trial = order_.head(size_);
    sums_.setZero();
    const absl::StatusOr<double> own = smooth_.OwnTerms(trial, network_, sums_.head(size_));
    if (!own.ok() && !IsDiverged(own.status())) return own.status();
    sums_[size_] = own.value_or(0);
    bool has_hessian = false;
    if (Note(kBits) != 0 && own.ok()) {
      ASSIGN_OR_RETURN(has_hessian, SumHessian(trial));
    }
    RETURN_IF_ERROR(
        network_.SumAndDecide(Purpose::kGradient, sums_, own.status(), [&](const auto& sum) {
          return Decide(sum.ok() ? sums_[size_] / network_.agents() : HUGE_VAL, has_hessian);
        }));
    order_.swap(sums_);
    if (Note(kAccepted) == 0) return absl::OkStatus();
    x_ = sums_.head(size_);
    evaluated_ = 1;
    return absl::OkStatus();
  }

  ConstVectorRef x() const override { return x_; }
  bool centralized() const override { return true; }
  bool has_multiplier() const override { return has_multiplier_; }

  bool near_solution() const override { return Note(kNear) != 0; }

  bool keeps_sums() const override { return evaluated_ != 0; }
  double ReadSums(bool at_best_multiplier, VectorRef gradient) const override {
    return newton_->ReadSums(at_best_multiplier, gradient);
  }

  void VisitState(StateVisitor& visitor) override {
    visitor.Visit("x", x_);
    visitor.Visit("order", order_);
    visitor.Visit("evaluated", evaluated_);

    if (newton_) newton_->VisitState(visitor);
  }

 private:
  // What follows the trial in the root's order: whether it accepted the last one, whether the
  // solution is near, and the precision of the Hessian at this one, with 0 bits for none.
  enum OrderNote { kAccepted, kNear, kBits, kBound, kNotes };

  double Note(OrderNote note) const { return order_[size_ + note]; }

  absl::StatusOr<bool> SumHessian(VectorIn x) {
    const int bits = Note(kBits) == Precision::kShort ? Precision::kShort : Precision::kLong;

    smooth_.OwnHessian(x, hessian_.terms());
    ASSIGN_OR_RETURN(const bool arrived,
                     hessian_.Sum(Purpose::kHessian, {Note(kBound), bits}, network_));
    if (arrived) smooth_.CompleteHessian(hessian_.terms());
    return arrived;
  }

  absl::Status Decide(double value, bool has_hessian) {
    // The room that is left for the next Hessian to grow, and what is added if that was too little.
    constexpr double kRoom = 8;
    constexpr double kWidening = 0x1p10;
    constexpr double kLeastBound = 0x1p-10;
    const bool out_of_range = Note(kBits) != 0 && !has_hessian && std::isfinite(value);
    const double bound = has_hessian ? std::max(kRoom * hessian_.largest(), kLeastBound)
                                     : Note(kBound) * (out_of_range ? kWidening : 1);
    if (out_of_range && !newton_->started()) {
      sums_ << newton_->trial(), 0, 0, Precision::kLong, bound;
      return absl::OkStatus();
    }
    ASSIGN_OR_RETURN(
        const bool accepted,
        newton_->Judge(value, sums_.head(size_), has_hessian ? &hessian_.terms() : nullptr));
    newton_->Aim();
    const int bits = out_of_range || !newton_->started() ? Precision::kLong
                     : newton_->wants_hessian()          ? BitsFor(bound, newton_->LeastCurvature())
                                                         : 0;
    sums_ << newton_->trial(), accepted ? 1 : 0, newton_->NearSolution() ? 1 : 0, bits, bound;
    return absl::OkStatus();
  }

  // What V and g ensure on the weights, in units of the curvature scales. It is 0 without them.
  double PenaltysLeastCurvature(VectorIn x) const {
    Vector curvatures = Vector::Zero(size_);
    smooth_.AddPenaltyCurvature(x, /*convex=*/true, curvatures);
    curvatures.head(ridge_.size).array() += ridge_.weight;
    curvatures.array() /= smooth_.curvature_scales().array();
    return curvatures.any() ? (curvatures.array() > 0).select(curvatures, HUGE_VAL).minCoeff() : 0;
  }

  // Short entries serve while their rounding is small beside the least curvature.
  int BitsFor(double bound, double least_curvature) const {
    constexpr double kMargin = 30;
    const int agents = network_.agents();
    // About the largest eigenvalue of a matrix of the agents' summed rounding errors.
    const double noise = Precision{bound, Precision::kShort}.Unit(agents) *
                         std::sqrt(agents * static_cast<double>(size_) / 3);
    return least_curvature > kMargin * noise ? Precision::kShort : Precision::kLong;
  }

  SecondOrder& smooth_;
  Network& network_;
  const Ridge ridge_;
  const Index size_;
  const bool has_multiplier_;
  SummedMatrix hessian_;
  // The last accepted trial.
  Vector x_;
  Vector order_;
  // The gradient and the value, and then the next order.
  Vector sums_;
  int64_t evaluated_ = 0;

  std::optional<DampedNewton> newton_;
};

}  // namespace

MethodOrError MakeGdmaxNewton(const MethodSetting& setting) {
  return std::make_unique<GdmaxNewton>(setting.problem, setting.network);
}

}  // namespace dgdmax
