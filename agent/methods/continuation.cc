#include "agent/methods/makers.h"

namespace dgdmax {
namespace {

class Continuation final : public Method {
 public:
  Continuation(MethodMaker make, int64_t rounds_per_stage, Problem& problem, Network& network)
      : make_(std::move(make)),
        rounds_per_stage_(rounds_per_stage),
        problem_(problem),
        network_(network) {}

  // Makes the method for the problem that is this many stages easier.
  absl::Status Enter(int64_t stage) {
    stage_ = stage;
    inner_.reset();
    problem_.ScaleForStage(stage_);
    ASSIGN_OR_RETURN(inner_, make_(problem_));
    return absl::OkStatus();
  }

  absl::Status Start(VectorIn x) override {
    return WhileEased([&] { return inner_->Start(x); });
  }

  absl::Status Round(int64_t round) override {
    if (stage_ > 0 && (round - first_round_ >= rounds_per_stage_ || inner_->near_solution())) {
      Vector x = inner_->x();
      if (!centralized()) {
        x /= network_.agents();
        RETURN_IF_ERROR(network_.Sum(Purpose::kAverage, x));
      }
      first_round_ = round;
      RETURN_IF_ERROR(Enter(stage_ - 1));
      RETURN_IF_ERROR(Start(x));
    }
    return WhileEased([&] { return inner_->Round(round - first_round_); });
  }

  ConstVectorRef x() const override { return inner_->x(); }
  bool centralized() const override { return inner_->centralized(); }
  bool has_multiplier() const override { return inner_->has_multiplier(); }
  ConstVectorRef y() const override { return inner_->y(); }
  ConstVectorRef shift() const override { return inner_->shift(); }

  bool keeps_sums() const override { return stage_ == 0 && inner_->keeps_sums(); }
  double ReadSums(bool at_best_multiplier, VectorRef gradient) const override {
    return inner_->ReadSums(at_best_multiplier, gradient);
  }

  void VisitState(StateVisitor& visitor) override {
    int64_t stage = stage_;
    visitor.VisitOrZero("stage", stage);
    visitor.VisitOrZero("stage_first_round", first_round_);
    const bool sound = 0 <= stage && stage <= problem_.stages() && first_round_ >= 0;
    visitor.Require("stage", sound);
    // The same options gave a method before.
    if (sound && stage != stage_) DGDMAX_CHECK(Enter(stage).ok());
    inner_->VisitState(visitor);
  }

 private:
  // The problem is eased for one call only, so that checks see the problem itself.
  absl::Status WhileEased(const auto& call) {
    problem_.EaseToStage(stage_);
    absl::Status status = call();
    problem_.EaseToStage(0);
    return status;
  }

  const MethodMaker make_;
  const int64_t rounds_per_stage_;
  Problem& problem_;
  Network& network_;
  std::unique_ptr<Method> inner_;
  int64_t stage_ = 0;
  int64_t first_round_ = 0;
};

}  // namespace

MethodOrError InStages(MethodMaker make, int64_t rounds_per_stage, Problem& problem,
                       Network& network) {
  auto method = std::make_unique<Continuation>(std::move(make), rounds_per_stage, problem, network);
  RETURN_IF_ERROR(method->Enter(problem.stages()));
  return method;
}

}  // namespace dgdmax
