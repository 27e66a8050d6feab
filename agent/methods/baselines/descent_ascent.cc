#include <algorithm>
#include <cmath>

#include "agent/methods/baselines/estimators.h"
#include "agent/methods/baselines/joint_step.h"
#include "agent/methods/makers.h"

namespace dgdmax {
namespace {

// What the three methods share: z = (x, y), f_i's gradient there, and an estimate of the mean one.
class DescentAscent : public Method {
 public:
  DescentAscent(const MethodSetting& setting, double lag)
      : problem_(setting.problem),
        estimator_(
            MakeEstimator(setting.options, {setting.seed, setting.network.site()}, problem_)),
        network_(setting.network),
        step_(setting.options, lag, problem_, network_),
        z_(primal() + dual()),
        gradient_(z_.size()),
        tracker_(z_.size()) {}

  absl::Status Start(VectorIn x) override {
    z_.setZero().head(x.size()) = x;
    if (dual() > 0) problem_.h().Apply(0, z_.tail(dual()));
    gradient_.setZero();
    tracker_.setZero();
    return TrackGradient(0);
  }

  absl::Status Round(int64_t round) override {
    RETURN_IF_ERROR(step_.Adapt(round, x()));
    return Iterate(round + 1);
  }

  ConstVectorRef x() const override { return z_.head(primal()); }
  void Describe(v1::Setup* setup) const override { step_.Describe(setup); }

  void VisitState(StateVisitor& visitor) override {
    visitor.Visit("z", z_);
    visitor.Visit("gradient", gradient_);
    visitor.Visit("tracker", tracker_);
    step_.VisitState(visitor);
    estimator_->VisitState(visitor);
  }

 protected:
  // Goes on to this round.
  virtual absl::Status Iterate(int64_t round) = 0;

  Index primal() const { return problem_.shape().primal; }
  Index dual() const { return problem_.shape().dual; }

  // Estimates the gradient at z, and adds its change to the tracker.
  absl::Status TrackGradient(int64_t round) {
    tracker_ -= gradient_;
    RETURN_IF_ERROR(estimator_->Estimate(round, z_, gradient_));
    tracker_ += gradient_;
    return absl::OkStatus();
  }

  Problem& problem_;
  const std::unique_ptr<GradientEstimator> estimator_;
  Network& network_;
  JointStep step_;
  Vector z_;
  Vector gradient_;
  Vector tracker_;
};

// z+ = prox(z -+ eta G), with G the exact mean gradient.
class Gda final : public DescentAscent {
 public:
  explicit Gda(const MethodSetting& setting) : DescentAscent(setting, /*lag=*/0) {}

  bool centralized() const override { return true; }

 private:
  absl::Status Iterate(int64_t round) override {
    tracker_ = gradient_;
    RETURN_IF_ERROR(network_.Sum(Purpose::kGradient, tracker_));
    tracker_ *= 1.0 / network_.agents();
    step_.Apply(tracker_, z_);
    return TrackGradient(round);
  }
};

// z+ = prox(W z -+ eta s), s+ = W s + G+ - G. One exchange carries both z and s.
class GtGda final : public DescentAscent {
 public:
  explicit GtGda(const MethodSetting& setting)
      : DescentAscent(setting, setting.network.mixing().rho()), message_(2 * z_.size()) {}

 private:
  absl::Status Iterate(int64_t round) override {
    message_ << z_, tracker_;
    RETURN_IF_ERROR(network_.Mix(Purpose::kIterates, message_, message_));
    z_ = message_.head(z_.size());
    step_.Apply(tracker_, z_);
    tracker_ = message_.tail(z_.size());
    return TrackGradient(round);
  }

  Vector message_;
};

double FastMixMomentum(const v1::Spectrum& mixing) {
  const double root = std::sqrt(1 - mixing.lambda_second() * mixing.lambda_second());
  return (1 - root) / (1 + root);
}

// The largest factor by which FastMix scales a disagreement, at the ends of W's spectrum.
double FastMixLag(const v1::Spectrum& mixing, int exchanges) {
  const double momentum = FastMixMomentum(mixing);
  double lag = 0;
  for (const double eigenvalue : {mixing.lambda_second(), std::min(mixing.lambda_min(), 0.0)}) {
    double now = 1;
    double before = 1;
    for (int exchange = 0; exchange < exchanges; ++exchange) {
      before = std::exchange(now, (1 + momentum) * eigenvalue * now - momentum * before);
    }
    lag = std::max(lag, std::abs(now));
  }
  return std::min(lag, 1.0);
}

// z+ = FastMix(prox(z -+ eta s)), s+ = FastMix(s + G+ - G).
class Dream final : public DescentAscent {
 public:
  explicit Dream(const MethodSetting& setting)
      : DescentAscent(setting,
                      FastMixLag(setting.network.mixing(), setting.options.mixing_rounds())),
        exchanges_(setting.options.mixing_rounds()),
        momentum_(FastMixMomentum(network_.mixing())),
        mixed_(z_.size()),
        previous_(z_.size()) {}

 private:
  absl::Status Iterate(int64_t round) override {
    step_.Apply(tracker_, z_);
    RETURN_IF_ERROR(FastMix(z_));
    RETURN_IF_ERROR(TrackGradient(round));
    return FastMix(tracker_);
  }

  absl::Status FastMix(Vector& values) {
    previous_ = values;
    for (int exchange = 0; exchange < exchanges_; ++exchange) {
      RETURN_IF_ERROR(network_.Mix(Purpose::kIterates, values, mixed_));
      previous_ = (1 + momentum_) * mixed_ - momentum_ * previous_;
      values.swap(previous_);
    }
    return absl::OkStatus();
  }

  int exchanges_;
  double momentum_;
  Vector mixed_;
  Vector previous_;
};

}  // namespace

MethodOrError MakeGda(const MethodSetting& setting) { return std::make_unique<Gda>(setting); }

MethodOrError MakeGtGda(const MethodSetting& setting) { return std::make_unique<GtGda>(setting); }

MethodOrError MakeDream(const MethodSetting& setting) {
  if (!setting.network.mixing().symmetric()) {
    return BadInput("--method dream needs a symmetric mixing matrix, and --weights is not");
  }
  return std::make_unique<Dream>(setting);
}

}  // namespace dgdmax
