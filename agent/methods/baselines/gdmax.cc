#include <algorithm>
#include <cmath>

#include "agent/methods/descent/descent.h"
#include "agent/methods/makers.h"

namespace dgdmax {
namespace {

class Gdmax final : public Method {
 public:
  Gdmax(const v1::MethodOptions& options, Problem& problem, Network& network)
      : problem_(problem),
        network_(network),
        backtracks_(!options.has_eta_x()),
        eta_(backtracks_ ? 1 : options.eta_x()),
        steps_(Vector::Constant(problem.shape().primal, eta_)),
        now_{steps_, steps_},
        next_(now_) {}

  absl::Status Start(VectorIn x) override {
    now_.x = x;
    ASSIGN_OR_RETURN(now_.value, problem_.EvaluatePrimal(x, network_, now_.gradient));
    return absl::OkStatus();
  }

  absl::Status Round(int64_t /*round*/) override {
    constexpr int kMostHalvings = 100;
    RETURN_IF_ERROR(TryStep());
    for (int halvings = 0; backtracks_ && !StepFits(); ++halvings) {
      if (halvings == kMostHalvings) return Failure("no step lowers p: is its gradient right?");
      eta_ /= 2;
      RETURN_IF_ERROR(TryStep());
    }
    if (backtracks_ && next_.x != now_.x) eta_ *= 1.1;
    std::swap(now_, next_);
    return absl::OkStatus();
  }

  ConstVectorRef x() const override { return now_.x; }
  bool centralized() const override { return true; }

  void VisitState(StateVisitor& visitor) override {
    visitor.Visit("x", now_.x);
    visitor.Visit("gradient", now_.gradient);
    visitor.Visit("value", now_.value);
    visitor.Visit("eta", eta_);
  }

 private:
  struct Iterate {
    Vector x;
    Vector gradient;
    double value = 0;
  };

  absl::Status TryStep() {
    if (backtracks_) steps_ = eta_ / problem_.metric().array();
    next_.x = now_.x - steps_.cwiseProduct(now_.gradient);
    problem_.g().ApplyScaled(steps_, next_.x);
    const absl::StatusOr<double> p = problem_.EvaluatePrimal(next_.x, network_, next_.gradient);
    ASSIGN_OR_RETURN(next_.value, backtracks_ ? InfiniteOnOverflow(p) : p);
    return absl::OkStatus();
  }

  // Whether p lies below the step's quadratic model. Near a solution the values drown in rounding,
  // and the gradients decide.
  bool StepFits() const {
    const auto move = next_.x - now_.x;
    const double slope_before = now_.gradient.dot(move);
    const double slope_after = next_.gradient.dot(move);
    const double squared_move = (move.array().square() / steps_.array()).sum();
    const double rounding = 1e-6 * std::max(std::abs(now_.value), 1.0);
    return std::isfinite(next_.value) &&
           next_.value <= now_.value + slope_before + squared_move / 2 + rounding &&
           slope_after - slope_before <= squared_move;
  }

  Problem& problem_;
  Network& network_;
  const bool backtracks_;
  double eta_;
  Vector steps_;
  Iterate now_;
  Iterate next_;
};

}  // namespace

MethodOrError MakeGdmax(const MethodSetting& setting) {
  return std::make_unique<Gdmax>(setting.options, setting.problem, setting.network);
}

}  // namespace dgdmax
